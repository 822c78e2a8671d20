//! One read-only query, on a connection of its own that has the other tables as temporary ones.

mod cells;
mod conditions;
mod fill;
mod sandbox;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use mimic_model::Value;

use self::sandbox::Sandbox;
use crate::series::Series;
use crate::{Result, Table, refuse};

const MOST_ROWS: usize = 10_000;
const MOST_RESULT_BYTES: usize = 32 << 20;

/// What a query reads. With every store behind this, all have one dialect and one sandbox.
pub trait Source {
    fn file_with_events(&self) -> &Path;
    fn names(&self) -> Result<Vec<Arc<str>>>;
    fn with_series(&self, name: &str, read: &mut dyn FnMut(Series) -> Result<()>) -> Result<()>;
}

pub fn run(
    store: &dyn Source,
    sql: &str,
    parameters: &BTreeMap<String, Value>,
    live: &[(&str, Table)],
) -> Result<Table> {
    let sandbox = Sandbox::open(store.file_with_events(), parameters, live)?;
    let result = answer(store, &sandbox, sql);
    // SQLite itself says only "interrupted".
    result.or_else(|error| sandbox.check_time().and(Err(error)))
}

fn answer(store: &dyn Source, sandbox: &Sandbox, sql: &str) -> Result<Table> {
    // Its faults are found before any work is done for it.
    if sandbox.prepare(sql)?.column_count() == 0 {
        return refuse("the query is empty");
    }
    if sandbox.tables_read(sql)?.contains("history") {
        fill::fill_history(store, sandbox, sql)?;
    }
    let mut statement = sandbox.prepare(sql)?;
    let columns: Vec<_> = statement.column_names().map(String::from).collect();
    let mut table = Table { columns, ..Table::default() };
    let mut bytes = 0;
    let mut rows = statement.raw_query();
    while let Some(row) = rows.next()? {
        sandbox.check_time()?;
        if table.rows.len() == MOST_ROWS || bytes > MOST_RESULT_BYTES {
            table.is_cut = true;
            break;
        }
        let mut values = Vec::with_capacity(table.columns.len());
        for column in 0..table.columns.len() {
            let cell = row.get_ref(column)?;
            bytes += size_of::<Value>() + cell.as_bytes().map_or(0, <[u8]>::len);
            values.push(cells::from_sql(cell));
        }
        table.rows.push(values);
    }
    Ok(table)
}
