//! New names for series and events. Samples are stored by the id of their series, and stay put.

use std::collections::HashSet;
use std::sync::Arc;

use rusqlite::{Connection, params};

use super::SqliteHistory;
use super::tails::Tails;
use super::write::write_state;
use crate::{Renaming, Result};

const EVENTS_AT_ONCE: i64 = 10_000;

impl SqliteHistory {
    pub(super) fn give_new_names(&self, renaming: &Renaming<'_>) -> Result<()> {
        let mut connection = self.writer();
        let names = new_names(&self.tails(), renaming);
        let transaction = connection.transaction()?;
        for (id, name) in &names {
            transaction
                .prepare_cached("UPDATE series SET name = ? WHERE id = ?")?
                .execute(params![name, id])?;
        }
        rename_events(&transaction, renaming)?;
        write_state(&transaction, &renaming.state)?;
        transaction.commit()?;
        self.tails_mut().rename(names);
        Ok(())
    }
}

fn new_names(tails: &Tails, renaming: &Renaming<'_>) -> Vec<(i64, Arc<str>)> {
    let (mut taken, mut moving) = (HashSet::new(), Vec::new());
    for (id, name) in (0..tails.count()).map(|id| (id, &tails.get(id).name)) {
        match (renaming.series)(name) {
            Some(new) => moving.push((id, new)),
            None => drop(taken.insert(name.clone())),
        }
    }
    let vacant = |(id, mut name): (i64, String)| {
        while !taken.insert(name.as_str().into()) {
            name.push_str(" {again}");
        }
        (id, name.into())
    };
    moving.into_iter().map(vacant).collect()
}

fn rename_events(connection: &Connection, renaming: &Renaming<'_>) -> Result<()> {
    let mut read = connection.prepare(
        "SELECT id, tag, alarm, area FROM events WHERE id > ? AND tag != '' ORDER BY id LIMIT ?",
    )?;
    let mut write =
        connection.prepare("UPDATE events SET tag = ?, alarm = ?, area = ? WHERE id = ?")?;
    let mut last = 0;
    loop {
        let page: Vec<(i64, [String; 3])> = read
            .query_map([last, EVENTS_AT_ONCE], |row| {
                Ok((row.get(0)?, [row.get(1)?, row.get(2)?, row.get(3)?]))
            })?
            .collect::<Result<_, _>>()?;
        let Some((id, _)) = page.last() else { return Ok(()) };
        last = *id;
        for (id, names) in &page {
            if let Some([tag, alarm, area]) = (renaming.event)(names.each_ref().map(String::as_str))
            {
                write.execute(params![tag, alarm, area, id])?;
            }
        }
    }
}
