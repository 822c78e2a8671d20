//! Cross references, and saved views of tags.

mod index;
mod page;
mod views;

pub(crate) use index::{Index, Key, Worked};
pub(crate) use page::{ReferencesPage, display_menu};
pub(crate) use views::{ViewList, ViewsPage};
