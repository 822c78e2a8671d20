//! The project: displays, tags, devices and expressions.
