//! The thread that empties the spool into the database, and what the others may know of it.

use std::path::PathBuf;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use tokio::sync::watch;

use super::connection::{Cancel, Connection, LONG_PATIENCE, PATIENCE};
use super::session::Session;
use super::spool::Spool;
use super::{Address, audit, locked, schema};
use crate::{HistoryError, Result, refuse};

/// Between tries, and between looks at the audit log.
const PAUSE: Duration = Duration::from_millis(500);
const LONGEST_LAG: Duration = Duration::from_secs(10);
const LONGEST_FAREWELL: Duration = Duration::from_secs(3);
const BEHIND: &str = "the database does not answer, or is behind";

#[derive(Default)]
struct Progress {
    spooled: i64,
    /// `None` until the database has taken us as its writer.
    forwarded: Option<i64>,
    fault: Option<String>,
    behind_since: Option<Instant>,
    /// A read has waited in vain, and the next ones need not.
    is_stalled: bool,
    is_stopping: bool,
    is_done: bool,
}

struct Shared {
    address: Address,
    spool: Arc<Spool>,
    audit_log: PathBuf,
    summary_size: usize,
    progress: Mutex<Progress>,
    changed: Condvar,
}

/// Dropping it forwards what is left, if that is quick. The rest waits for the next start.
pub struct Forwarder {
    shared: Arc<Shared>,
    cancel: watch::Sender<bool>,
    thread: Option<JoinHandle<()>>,
}

impl Forwarder {
    pub fn start(
        address: Address,
        spool: Arc<Spool>,
        audit_log: PathBuf,
        summary_size: usize,
    ) -> Result<Self> {
        let progress = Mutex::new(Progress { spooled: spool.last_entry()?, ..Progress::default() });
        let changed = Condvar::new();
        let shared =
            Arc::new(Shared { address, spool, audit_log, summary_size, progress, changed });
        let (own, (cancel, cancelled)) = (shared.clone(), watch::channel(false));
        let thread = std::thread::Builder::new()
            .name("forwarder".to_owned())
            .spawn(move || own.run(&cancelled))
            .map_err(|cause| HistoryError::Other(cause.to_string()))?;
        Ok(Self { shared, cancel, thread: Some(thread) })
    }

    pub fn note_spooled(&self, number: i64) {
        self.shared.change(|progress| progress.spooled = progress.spooled.max(number));
    }

    pub fn note_stall(&self) {
        self.shared.change(|progress| progress.is_stalled = true);
    }

    pub fn fault(&self) -> Option<String> {
        let progress = locked(&self.shared.progress);
        let is_late = progress.behind_since.is_some_and(|since| since.elapsed() > LONGEST_LAG);
        progress.fault.clone().or_else(|| is_late.then(|| BEHIND.to_owned()))
    }

    /// A read must see all that was written before it, or else an old value would seem to hold.
    pub fn await_database(&self) -> Result<()> {
        let wanted = Some(locked(&self.shared.progress).spooled);
        let mut progress = self.shared.wait(PATIENCE, |progress| {
            progress.forwarded >= wanted || progress.fault.is_some() || progress.is_stalled
        });
        if let Some(fault) = &progress.fault {
            return refuse(fault);
        }
        progress.is_stalled |= progress.forwarded < wanted;
        if progress.is_stalled { refuse(BEHIND) } else { Ok(()) }
    }
}

impl Drop for Forwarder {
    fn drop(&mut self) {
        self.shared.change(|progress| progress.is_stopping = true);
        drop(self.shared.wait(LONGEST_FAREWELL, |progress| progress.is_done));
        self.cancel.send_replace(true);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

impl Shared {
    fn change(&self, change: impl FnOnce(&mut Progress)) {
        change(&mut locked(&self.progress));
        self.changed.notify_all();
    }

    fn wait(
        &self,
        longest: Duration,
        is_over: impl Fn(&Progress) -> bool,
    ) -> MutexGuard<'_, Progress> {
        let waited =
            self.changed.wait_timeout_while(locked(&self.progress), longest, |it| !is_over(it));
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    fn run(&self, cancel: &Cancel) {
        loop {
            let (was_stopping, mut has_worked) = (locked(&self.progress).is_stopping, false);
            let Err(cause) = self.serve(cancel, &mut has_worked) else { break };
            if was_stopping {
                break;
            }
            // A connection that was only cut is made again before anyone is alarmed.
            if !has_worked {
                self.change(|progress| progress.fault = Some(cause.to_string()));
                drop(self.wait(PAUSE, |progress| progress.is_stopping));
            }
        }
        self.change(|progress| progress.is_done = true);
    }

    fn connect(&self, cancel: &Cancel) -> Result<Connection> {
        let role = format!("writer {}", self.spool.run);
        let mut connection = Connection::open(&self.address, &role, Some(cancel.clone()))?;
        // The server may not have noticed that this run's last connection broke.
        connection.run(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = current_user
             AND application_name = current_setting('application_name') AND pid <> pg_backend_pid()",
        )?;
        // It would only come back to wait again.
        connection.run("SET lock_timeout = 0")?;
        connection.patience = LONG_PATIENCE;
        schema::claim(&connection, &self.address, &self.spool)?;
        Ok(connection)
    }

    /// Until it is stopped, or fails.
    fn serve(&self, cancel: &Cancel, has_worked: &mut bool) -> Result<()> {
        locked(&self.progress).behind_since.get_or_insert_with(Instant::now);
        let connection = self.connect(cancel)?;
        let mut session = Session::start(&connection, self.summary_size)?;
        loop {
            let mut progress = locked(&self.progress);
            progress.behind_since.get_or_insert_with(Instant::now);
            let (wanted, is_stopping) = (progress.spooled, progress.is_stopping);
            drop(progress);
            let queued = self.spool.oldest()?;
            let last = queued.last().map(|last| last.number);
            session.forward(queued)?;
            last.into_iter().try_for_each(|last| self.spool.remove_up_to(last))?;
            let forwarded = last.unwrap_or(wanted);
            // It asks the database each time, and so an idle engine notices an outage too.
            let had_audit = audit::forward(&connection, &self.audit_log)?;
            self.change(|progress| {
                progress.forwarded = Some(forwarded);
                if forwarded >= wanted {
                    (progress.fault, progress.behind_since) = (None, None);
                    progress.is_stalled = false;
                } else if progress.fault.is_some() {
                    progress.fault = Some("the database is catching up".to_owned());
                }
            });
            let has_more = session.summarise()? || had_audit;
            *has_worked = true;
            if is_stopping && forwarded >= wanted && !had_audit {
                return Ok(());
            }
            drop(self.wait(PAUSE, |it| has_more || it.spooled > forwarded || it.is_stopping));
        }
    }
}
