//! The operator's window: navigation, commands and theme.
