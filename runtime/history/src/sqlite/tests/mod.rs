mod faults;
mod sealing;
#[path = "../../suite/mod.rs"]
mod suite;

use std::ops::Deref;
use std::path::PathBuf;

use tempfile::TempDir;

use self::suite::*;
use super::{Sizes, SqliteHistory};
use crate::{Batch, Event, History, HistoryError};

struct Store {
    history: SqliteHistory,
    folder: TempDir,
}

impl Deref for Store {
    type Target = SqliteHistory;

    fn deref(&self) -> &SqliteHistory {
        &self.history
    }
}

impl Store {
    fn new() -> Self {
        Self::with_sizes(Sizes::default())
    }

    fn with_chunks_of(full_chunk: usize) -> Self {
        Self::with_sizes(Sizes { full_chunk, ..Sizes::default() })
    }

    /// With a journal so short that tails are often sealed.
    fn cramped(full_chunk: usize) -> Self {
        Self::with_sizes(Sizes {
            full_chunk,
            journal_weight: full_chunk.clamp(20, 500),
            journal_batches: full_chunk.clamp(3, 9),
        })
    }

    fn with_sizes(sizes: Sizes) -> Self {
        Self::open(TempDir::new().unwrap(), sizes)
    }

    fn open(folder: TempDir, sizes: Sizes) -> Self {
        let history = SqliteHistory::open_with(&folder.path().join("history.db"), sizes).unwrap();
        history.writer().execute_batch("PRAGMA synchronous = OFF").unwrap();
        Self { history, folder }
    }

    fn reopen(self) -> Self {
        let Self { history, folder } = self;
        let sizes = history.sizes;
        drop(history);
        Self::open(folder, sizes)
    }

    fn file(&self) -> PathBuf {
        self.history.path.clone()
    }

    fn seal_all(&self) {
        let ids = (0..self.tails().count()).collect();
        self.seal(&mut self.writer(), ids).unwrap();
    }

    fn count_rows(&self, table: &str) -> i64 {
        let sql = format!("SELECT count(*) FROM {table}");
        self.writer().query_row(&sql, [], |row| row.get(0)).unwrap()
    }
}
