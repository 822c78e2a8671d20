//! New names for series and events. Samples are stored by the id of their series, and stay put.

use std::collections::HashSet;

use rusqlite::{Connection, params};

use super::SqliteHistory;
use super::write::write_state;
use crate::{Renaming, Result};

const EVENTS_AT_ONCE: i64 = 10_000;

impl SqliteHistory {
    pub(super) fn give_new_names(&self, renaming: &Renaming<'_>) -> Result<()> {
        let mut connection = self.writer();
        let tails = self.tails();
        let series = (0..tails.count()).map(|id| (id, &*tails.get(id).name));
        let names = new_names(series, renaming.series);
        drop(tails);
        let transaction = connection.transaction()?;
        for (id, name) in &names {
            transaction
                .prepare_cached("UPDATE series SET name = ? WHERE id = ?")?
                .execute(params![name, id])?;
        }
        rename_events(&transaction, renaming)?;
        write_state(&transaction, &renaming.state)?;
        transaction.commit()?;
        self.tails_mut().rename(names.into_iter().map(|(id, name)| (id, name.into())).collect());
        Ok(())
    }
}

/// The key and the new name of each series that gets one.
pub fn new_names<'a, K>(
    series: impl Iterator<Item = (K, &'a str)>,
    new_name: &dyn Fn(&str) -> Option<String>,
) -> Vec<(K, String)> {
    let (mut taken, mut moving) = (HashSet::new(), Vec::new());
    for (key, name) in series {
        match new_name(name) {
            Some(new) => moving.push((key, new)),
            None => drop(taken.insert(name.to_owned())),
        }
    }
    for (_, name) in &mut moving {
        while !taken.insert(name.clone()) {
            name.push_str(" {again}");
        }
    }
    moving
}

pub fn rename_events(connection: &Connection, renaming: &Renaming<'_>) -> Result<()> {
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
