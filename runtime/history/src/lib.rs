//! Stored samples and events, and what is worked out from them.

mod codec;
mod interface;
mod postgres;
mod series;
mod sqlite;

pub use interface::*;
pub use postgres::{Address, Moved, PostgresHistory};
pub use sqlite::SqliteHistory;
pub use sqlite::file::snapshot;

type Result<T, E = HistoryError> = std::result::Result<T, E>;

fn refuse<T>(reason: impl Into<String>) -> Result<T> {
    Err(HistoryError::Other(reason.into()))
}
