//! One connection, whose calls block and each have a deadline. After a fault it is dropped, which
//! also rolls back.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::error::Error as _;
use std::io::{self, ErrorKind};
use std::pin::pin;
use std::sync::LazyLock;
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};
use tokio::sync::watch;
use tokio::task::AbortHandle;
use tokio_postgres::binary_copy::BinaryCopyInWriter;
use tokio_postgres::error::SqlState;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Client, Config, Error, Row, Statement, config};

use super::Address;
use super::tls::{self, SslMode};
use crate::{HistoryError, Result};

/// The longest wait for a connection, and for each step of a read.
pub const PATIENCE: Duration = Duration::from_secs(5);
/// For writing and dropping, which nobody waits for.
pub const LONG_PATIENCE: Duration = Duration::from_secs(600);
const ROWS_IN_A_COPY: usize = 50_000;

/// Our own, since the callers' threads may have none, or one that they are blocking.
static RUNTIME: LazyLock<io::Result<Runtime>> = LazyLock::new(|| {
    Builder::new_multi_thread().worker_threads(1).thread_name("postgres").enable_all().build()
});

pub type Cells<'a> = [&'a (dyn ToSql + Sync)];

/// Once it is true, every wait ends.
pub type Cancel = watch::Receiver<bool>;

impl From<Error> for HistoryError {
    fn from(error: Error) -> Self {
        Self::Other(match (error.as_db_error(), error.source()) {
            (Some(refusal), _) => refusal.message().to_owned(),
            (None, Some(cause)) if cause.to_string() == "password missing" => {
                "it needs a password: set PGPASSWORD, or use a passfile that only you can read"
                    .into()
            }
            (None, Some(cause)) => format!("{error}: {cause}"),
            (None, None) => error.to_string(),
        })
    }
}

pub struct NotConnected {
    pub cause: HistoryError,
    /// Waiting may mend it.
    pub is_outage: bool,
}

impl From<NotConnected> for HistoryError {
    fn from(fault: NotConnected) -> Self {
        fault.cause
    }
}

fn is_outage(error: &Error) -> bool {
    let passing = [SqlState::CANNOT_CONNECT_NOW, SqlState::TOO_MANY_CONNECTIONS];
    let of_socket = error.source().and_then(|cause| cause.downcast_ref::<io::Error>());
    error.is_closed()
        || error.code().is_some_and(|code| passing.contains(code))
        || of_socket.is_some_and(|cause| {
            !matches!(cause.kind(), ErrorKind::InvalidData | ErrorKind::InvalidInput)
        })
}

/// `None` when it did not end in time.
fn wait<T>(
    runtime: &Runtime,
    patience: Duration,
    cancel: Option<Cancel>,
    work: impl Future<Output = T>,
) -> Option<T> {
    let _entered = runtime.enter();
    let cancelled = async {
        match cancel {
            Some(mut cancel) => drop(cancel.wait_for(|is_cancelled| *is_cancelled).await),
            None => std::future::pending().await,
        }
    };
    pollster::block_on(tokio::task::coop::unconstrained(async {
        tokio::select! {
            done = tokio::time::timeout(patience, work) => done.ok(),
            () = cancelled => None,
        }
    }))
}

pub fn silence() -> HistoryError {
    HistoryError::Other("the database does not answer".to_owned())
}

fn settings(address: &Address, role: &str) -> Config {
    let mut config = Config::new();
    config.host(&address.host).port(address.port).user(&address.user).dbname(&address.database);
    config.application_name(format!("mimicboard {role}"));
    config.keepalives_idle(Duration::from_secs(10)).keepalives_interval(PATIENCE);
    config.keepalives_retries(3).tcp_user_timeout(Duration::from_secs(30));
    config.ssl_mode(match address.ssl_mode {
        SslMode::Disable => config::SslMode::Disable,
        SslMode::Prefer => config::SslMode::Prefer,
        _ => config::SslMode::Require,
    });
    if let Some(password) = address.password() {
        config.password(password);
    }
    config
}

pub struct Connection {
    client: Client,
    runtime: &'static Runtime,
    socket: AbortHandle,
    statements: RefCell<HashMap<String, Statement>>,
    cancel: Option<Cancel>,
    pub patience: Duration,
    pub has_timed_out: Cell<bool>,
}

impl Connection {
    /// Its tables are those of the address's schema. `role` shows in `pg_stat_activity`.
    pub fn open(
        address: &Address,
        role: &str,
        cancel: Option<Cancel>,
    ) -> Result<Self, NotConnected> {
        let lasting = |cause| NotConnected { cause: HistoryError::Other(cause), is_outage: false };
        let runtime = RUNTIME.as_ref().map_err(|cause| lasting(cause.to_string()))?;
        let tls = tls::connector(address.ssl_mode, address.root_certificates.as_deref());
        let (tls, config) = (tls.map_err(lasting)?, settings(address, role));
        let (client, socket) = wait(runtime, PATIENCE, cancel.clone(), config.connect(tls))
            .ok_or_else(|| NotConnected { cause: silence(), is_outage: true })?
            .map_err(|error| NotConnected { is_outage: is_outage(&error), cause: error.into() })?;
        let connection = Self {
            client,
            runtime,
            socket: runtime.spawn(socket).abort_handle(),
            statements: RefCell::default(),
            cancel,
            patience: PATIENCE,
            has_timed_out: Cell::new(false),
        };
        // The keepalives free the locks of a machine that lost its power. A new partition has no
        // statistics, and must be read by its index all the same.
        let session = format!(
            "SET search_path = {}; SET lock_timeout = '2s'; SET jit = off;
             SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5;
             SET tcp_keepalives_count = 3; SET plan_cache_mode = force_custom_plan;
             SET enable_seqscan = off; SET enable_bitmapscan = off;
             SELECT set_config('synchronous_commit', 'on', false)
             WHERE current_setting('synchronous_commit') = 'off'",
            address.schema()
        );
        connection.run(&session).map_err(|cause| NotConnected { cause, is_outage: true })?;
        Ok(connection)
    }

    pub fn is_closed(&self) -> bool {
        self.client.is_closed()
    }

    fn wait<T>(&self, work: impl Future<Output = Result<T, Error>>) -> Result<T> {
        let done = wait(self.runtime, self.patience, self.cancel.clone(), work);
        self.has_timed_out.set(done.is_none());
        Ok(done.ok_or_else(silence)??)
    }

    /// For statements with no text from outside in them.
    pub fn run(&self, sql: &str) -> Result<()> {
        self.wait(self.client.batch_execute(sql))
    }

    fn prepared(&self, sql: &str) -> Result<Statement> {
        if let Some(statement) = self.statements.borrow().get(sql) {
            return Ok(statement.clone());
        }
        let statement = self.wait(self.client.prepare(sql))?;
        self.statements.borrow_mut().insert(sql.to_owned(), statement.clone());
        Ok(statement)
    }

    pub fn query(&self, sql: &str, parameters: &Cells) -> Result<Vec<Row>> {
        self.wait(self.client.query(&self.prepared(sql)?, parameters))
    }

    pub fn first(&self, sql: &str, parameters: &Cells) -> Result<Option<Row>> {
        Ok(self.query(sql, parameters)?.into_iter().next())
    }

    pub fn one(&self, sql: &str, parameters: &Cells) -> Result<Row> {
        self.wait(self.client.query_one(&self.prepared(sql)?, parameters))
    }

    pub fn execute(&self, sql: &str, parameters: &Cells) -> Result<u64> {
        self.wait(self.client.execute(&self.prepared(sql)?, parameters))
    }

    pub fn transaction<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.run("BEGIN ISOLATION LEVEL READ COMMITTED")?;
        let result = work()?;
        self.run("COMMIT")?;
        Ok(result)
    }

    /// `table` may have a list of columns after it.
    pub fn copy<R>(
        &self,
        table: &str,
        types: &[Type],
        rows: &[R],
        cells: impl Fn(&R) -> Vec<&(dyn ToSql + Sync)>,
    ) -> Result<()> {
        for rows in rows.chunks(ROWS_IN_A_COPY) {
            let statement = self.prepared(&format!("COPY {table} FROM STDIN BINARY"))?;
            self.wait(async {
                let sink = self.client.copy_in(&statement).await?;
                let mut writer = pin!(BinaryCopyInWriter::new(sink, types));
                for row in rows {
                    writer.as_mut().write(&cells(row)).await?;
                }
                writer.finish().await
            })?;
        }
        Ok(())
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        // A farewell would wait for a server that hangs.
        if self.has_timed_out.get() {
            self.socket.abort();
        }
    }
}
