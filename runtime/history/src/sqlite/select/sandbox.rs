//! The connection on which a query runs, and what it may do there.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use mimic_model::Value;
use rusqlite::config::DbConfig;
use rusqlite::hooks::{AuthAction, AuthContext, Authorization};
use rusqlite::limits::Limit;
use rusqlite::{Connection, ErrorCode, Statement, params_from_iter};

use super::cells;
use crate::sqlite::file;
use crate::{HistoryError, Result, Table, refuse};

const LONGEST: Duration = Duration::from_secs(2);
const MOST_SQL_BYTES: usize = 100_000;
/// The clock is not watched within one function, and some take the square of this.
const MOST_CELL_BYTES: i32 = 100_000;

pub struct Sandbox<'a> {
    connection: Connection,
    parameters: &'a BTreeMap<String, Value>,
    deadline: Instant,
    /// Set while the store's own statements run.
    is_trusted: Arc<AtomicBool>,
    /// The table of each b-tree that may be read, by its database and root page.
    roots: BTreeMap<(i64, i64), String>,
}

impl<'a> Sandbox<'a> {
    pub fn open(
        path: &Path,
        parameters: &'a BTreeMap<String, Value>,
        live: &[(&str, Table)],
    ) -> Result<Self> {
        let deadline = Instant::now() + LONGEST;
        let mut connection = file::open_for_reading(path)?;
        // A misspelt "name" must be an error, not a text.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DQS_DML, false)?;
        connection.execute_batch(
            "PRAGMA temp_store = FILE; PRAGMA temp.cache_size = -32768; BEGIN;
             CREATE TEMP TABLE history (tag TEXT, time TEXT, value, quality TEXT);",
        )?;
        for (name, table) in live {
            add_live_table(&connection, name, table)?;
        }
        let roots = connection
            .prepare(
                "SELECT 0, rootpage, tbl_name FROM main.sqlite_schema WHERE tbl_name = 'events'
                 UNION ALL SELECT 1, rootpage, tbl_name FROM temp.sqlite_schema",
            )?
            .query_map([], |row| Ok(((row.get(0)?, row.get(1)?), row.get(2)?)))?
            .collect::<Result<_, _>>()?;

        connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, MOST_CELL_BYTES)?;
        connection.set_limit(Limit::SQLITE_LIMIT_COLUMN, 200)?;
        connection.set_limit(Limit::SQLITE_LIMIT_EXPR_DEPTH, 200)?;
        connection.set_limit(Limit::SQLITE_LIMIT_LIKE_PATTERN_LENGTH, 1000)?;
        connection.progress_handler(100, Some(move || Instant::now() >= deadline))?;
        let is_trusted = Arc::new(AtomicBool::new(false));
        let trust = is_trusted.clone();
        connection.authorizer(Some(move |context: AuthContext| {
            let is_allowed = trust.load(Relaxed) || only_reads(context.action);
            if is_allowed { Authorization::Allow } else { Authorization::Deny }
        }))?;
        Ok(Self { connection, parameters, deadline, is_trusted, roots })
    }

    /// The tables that `sql` reads, or a refusal if one is internal.
    ///
    /// It looks at the compiled program, because SQLite does not tell an authorizer of the columns
    /// that `USING` and `NATURAL JOIN` read.
    pub fn tables_read(&self, sql: &str) -> Result<BTreeSet<&str>> {
        let mut program = self.connection.prepare(&format!("EXPLAIN {sql}")).map_err(explain)?;
        let mut steps = program.raw_query();
        let mut tables = BTreeSet::new();
        while let Some(step) = steps.next()? {
            let table = match &*step.get::<_, String>("opcode")? {
                "OpenRead" | "ReopenIdx" => self.roots.get(&(step.get("p3")?, step.get("p2")?)),
                "VOpen" => None,
                _ => continue,
            };
            let Some(table) = table else { return refuse(ONLY_SELECT) };
            tables.insert(table.as_str());
        }
        Ok(tables)
    }

    pub fn check_time(&self) -> Result<()> {
        if Instant::now() >= self.deadline {
            return refuse(format!("the query was stopped after {} seconds", LONGEST.as_secs()));
        }
        Ok(())
    }

    /// With its parameters bound.
    pub fn prepare(&self, sql: &str) -> Result<Statement<'_>> {
        if sql.len() > MOST_SQL_BYTES {
            return refuse(format!("a query can have at most {MOST_SQL_BYTES} bytes"));
        }
        if sql.contains('\0') {
            return refuse("a query cannot have a zero byte");
        }
        let mut statement = self.connection.prepare(sql).map_err(explain)?;
        if !statement.readonly() || statement.is_explain() != 0 {
            return refuse(ONLY_SELECT);
        }
        for index in 1..=statement.parameter_count() {
            let name = statement.parameter_name(index).and_then(|name| name.strip_prefix(':'));
            let Some(name) = name else { return refuse("write a parameter as :name") };
            let value = cells::to_sql(self.parameters.get(name));
            statement.raw_bind_parameter(index, value)?;
        }
        Ok(statement)
    }

    /// For statements with no text from the query in them.
    pub fn trusted<T>(&self, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        self.is_trusted.store(true, Relaxed);
        let result = work(&self.connection);
        self.is_trusted.store(false, Relaxed);
        result
    }
}

const ONLY_SELECT: &str = "a query can only SELECT, from events, history and the live tables";

fn explain(error: rusqlite::Error) -> HistoryError {
    let reason = match error {
        rusqlite::Error::MultipleStatement => "a query must be one statement".into(),
        rusqlite::Error::SqlInputError { error, .. } | rusqlite::Error::SqliteFailure(error, _)
            if error.code == ErrorCode::AuthorizationForStatementDenied =>
        {
            ONLY_SELECT.into()
        }
        rusqlite::Error::SqlInputError { msg, .. } => msg,
        other => other.to_string(),
    };
    HistoryError::Other(reason)
}

fn only_reads(action: AuthAction) -> bool {
    match action {
        AuthAction::Select | AuthAction::Recursive | AuthAction::Read { .. } => true,
        AuthAction::Function { function_name } => {
            !matches!(function_name, "load_extension" | "fts3_tokenizer" | "rtreecheck")
        }
        _ => false,
    }
}

fn add_live_table(connection: &Connection, name: &str, table: &Table) -> Result<()> {
    if name.eq_ignore_ascii_case("events") || name.eq_ignore_ascii_case("history") {
        return refuse(format!("a live table cannot be named {name}"));
    }
    let quote = |name: &str| format!("\"{}\"", name.replace('"', "\"\""));
    let columns: Vec<_> = table.columns.iter().map(|column| quote(column)).collect();
    let name = quote(name);
    connection.execute(&format!("CREATE TEMP TABLE {name} ({})", columns.join(", ")), [])?;
    let blanks = vec!["?"; columns.len()].join(", ");
    let mut insert = connection.prepare(&format!("INSERT INTO temp.{name} VALUES ({blanks})"))?;
    for row in &table.rows {
        insert.execute(params_from_iter(row.iter().map(|cell| cells::to_sql(cell.as_ref()))))?;
    }
    Ok(())
}
