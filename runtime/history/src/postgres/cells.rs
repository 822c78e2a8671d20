//! Times and texts as PostgreSQL can hold them.

use std::error::Error;

use bytes::{BufMut, BytesMut};
use jiff::Timestamp;
use tokio_postgres::types::{FromSql, IsNull, ToSql, Type, accepts, to_sql_checked};

use crate::series::{Millis, millis};

/// PostgreSQL counts microseconds from 2000, and back to 4714 BC.
const EPOCH: Millis = 946_684_800_000;
const EARLIEST: Millis = -210_866_803_200_000;

/// A `timestamptz`. What is too early for one is `-infinity`, which is read as the earliest time.
#[derive(Clone, Copy, Debug)]
pub struct Time(pub Millis);

impl Time {
    /// The time that is read back for `time`.
    pub fn kept(time: Millis) -> Millis {
        if time < EARLIEST { millis(Timestamp::MIN) } else { time }
    }
}

impl ToSql for Time {
    fn to_sql(&self, _: &Type, out: &mut BytesMut) -> Result<IsNull, Box<dyn Error + Sync + Send>> {
        out.put_i64(match self.0 {
            ..EARLIEST => i64::MIN,
            time => (time - EPOCH).saturating_mul(1000),
        });
        Ok(IsNull::No)
    }

    accepts!(TIMESTAMPTZ);
    to_sql_checked!();
}

impl FromSql<'_> for Time {
    fn from_sql(_: &Type, bytes: &[u8]) -> Result<Self, Box<dyn Error + Sync + Send>> {
        let time = i64::from_be_bytes(bytes.try_into()?).div_euclid(1000) + EPOCH;
        Ok(Self(time.clamp(millis(Timestamp::MIN), millis(Timestamp::MAX))))
    }

    accepts!(TIMESTAMPTZ);
}

/// A text there cannot have a zero.
pub fn storable(text: &str) -> String {
    text.replace('\0', "\u{fffd}")
}
