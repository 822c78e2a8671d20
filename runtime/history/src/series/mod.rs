//! The arithmetic of one series, for any store that can supply its chunks in order.

mod aggregate;
mod cursor;
mod downtime;
mod outline;
mod point;
mod raw;
mod summary;
mod sweep;

pub use aggregate::aggregate;
pub use cursor::{Chunks, Cursor, Lead, Series};
pub use downtime::{Continuity, Stop};
pub use outline::outline;
pub use point::{Millis, Point, Role, millis, put_in_order, timestamp};
pub use raw::{at, raw};
pub use summary::{Numbers, PART_POINTS, Summary};

/// The most columns, results or times in one call, and the largest page.
pub const MOST_RESULTS: usize = 100_000;

fn check_count(count: usize, what: &str) -> crate::Result<()> {
    if count > MOST_RESULTS {
        return crate::refuse(format!("{count} {what} are too many: the most is {MOST_RESULTS}"));
    }
    Ok(())
}
