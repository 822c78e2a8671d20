mod access;
mod moving;
mod outages;
#[path = "../../../../../tests/support/postgres.rs"]
mod server;
#[expect(clippy::duplicate_mod, reason = "one suite for both stores")]
#[path = "../../suite/mod.rs"]
mod suite;
mod tables;

use std::ops::Deref;
use std::sync::Weak;
use std::sync::atomic::{AtomicUsize, Ordering};

use self::server::Postgres;
use self::suite::*;
use super::*;

/// One for all the tests that are running and leave it in peace.
fn shared_server() -> Arc<Postgres> {
    static SHARED: Mutex<Weak<Postgres>> = Mutex::new(Weak::new());
    let mut shared = locked(&SHARED);
    let server = shared.upgrade().unwrap_or_else(|| Arc::new(Postgres::start()));
    *shared = Arc::downgrade(&server);
    server
}

fn new_address(server: &Postgres) -> Address {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    Address::new(&server.url(), &format!("t{}", COUNT.fetch_add(1, Ordering::Relaxed))).unwrap()
}

/// The patience is for a busy machine; it measures nothing.
#[track_caller]
fn until(mut is_so: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !is_so() {
        assert!(Instant::now() < deadline);
        std::thread::sleep(Duration::from_millis(20));
    }
}

struct Store {
    history: PostgresHistory,
    folder: TempDir,
    limits: Limits,
    server: Option<Arc<Postgres>>,
}

impl Deref for Store {
    type Target = PostgresHistory;

    fn deref(&self) -> &PostgresHistory {
        &self.history
    }
}

impl Store {
    fn new() -> Self {
        Self::with_chunks_of(PART_POINTS)
    }

    fn cramped(size: usize) -> Self {
        Self::with_chunks_of(size)
    }

    fn with_chunks_of(size: usize) -> Self {
        let limits = Limits { summary_size: size.min(PART_POINTS), ..Limits::default() };
        let server = shared_server();
        let store = Self::open(&new_address(&server), TempDir::new().unwrap(), limits);
        Self { server: Some(server), ..store }
    }

    fn at_address(address: &Address) -> Self {
        Self::open(address, TempDir::new().unwrap(), Limits::default())
    }

    fn open(address: &Address, folder: TempDir, limits: Limits) -> Self {
        let [spool, log] = ["spool.db", "audit.jsonl"].map(|name| folder.path().join(name));
        let history = PostgresHistory::open_with(address, &spool, &log, limits).unwrap();
        locked(&history.spool.file).execute_batch("PRAGMA synchronous = OFF").unwrap();
        Self { history, folder, limits, server: None }
    }

    /// `meanwhile` has the spool's path while it is closed.
    fn reopen_after(self, meanwhile: impl FnOnce(&Path)) -> Self {
        let Self { history, folder, limits, server } = self;
        let (address, spool) = (history.address.clone(), history.spool.path.clone());
        drop(history);
        meanwhile(&spool);
        Self { server, ..Self::open(&address, folder, limits) }
    }

    fn reopen(self) -> Self {
        self.reopen_after(|_| ())
    }

    /// Until the database has everything.
    fn seal_all(&self) {
        until(|| self.read(|_| Ok(())).is_ok());
    }

    fn sql_on(&self, server: &Postgres, sql: &str) -> String {
        self.seal_all();
        server.sql(&format!("SET search_path = {}; {sql}", self.address.schema()))
    }

    fn sql(&self, sql: &str) -> String {
        self.sql_on(self.server.as_ref().unwrap(), sql)
    }

    #[track_caller]
    fn comes_to_fault(&self, words: &str) {
        until(|| self.fault().is_some());
        let fault = self.fault().unwrap();
        assert!(fault.contains(words), "{fault}");
    }
}
