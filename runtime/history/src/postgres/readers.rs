//! The few connections that reads share.

use std::sync::{Condvar, Mutex, PoisonError};

use super::connection::{Connection, PATIENCE};
use super::{Address, locked, schema};
use crate::{Result, refuse};

const MOST: usize = 6;

#[derive(Default)]
struct Pool {
    idle: Vec<Connection>,
    in_use: usize,
}

#[derive(Default)]
pub struct Readers {
    pool: Mutex<Pool>,
    freed: Condvar,
}

/// One of the places, until it is dropped.
struct Turn<'a>(&'a Readers);

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        locked(&self.0.pool).in_use -= 1;
        self.0.freed.notify_one();
    }
}

impl Readers {
    pub fn with<T>(
        &self,
        address: &Address,
        read: impl FnOnce(&Connection) -> Result<T>,
    ) -> Result<T> {
        let is_full = |pool: &mut Pool| pool.in_use == MOST;
        let waited = self.freed.wait_timeout_while(locked(&self.pool), PATIENCE, is_full);
        let (mut pool, _) = waited.unwrap_or_else(PoisonError::into_inner);
        if is_full(&mut pool) {
            return refuse(format!("{MOST} other reads are under way"));
        }
        pool.in_use += 1;
        pool.idle.retain(|connection| !connection.is_closed());
        let (reused, _turn) = (pool.idle.pop(), Turn(self));
        drop(pool);
        let connection = reused.map_or_else(|| connect(address), Ok)?;
        let result = read(&connection)?;
        locked(&self.pool).idle.push(connection);
        Ok(result)
    }
}

fn connect(address: &Address) -> Result<Connection> {
    let connection = Connection::open(address, "reader", None)?;
    // The server gives up before we do, so that it is left with no work that nobody waits for.
    connection.run("SET statement_timeout = '4s'; SET enable_sort = off")?;
    schema::check_readable(&connection)?;
    Ok(connection)
}
