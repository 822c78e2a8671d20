//! IEC 60870-5: the ASDU codec, the 104 link, and a 104 master.

mod apdu;
mod asdu;
mod element;
mod link;
mod master;
mod time;

pub use asdu::{Asdu, FieldSizes, Object, cause};
pub use element::{Element, Flags, Measured, type_id};
pub use link::{Link, LinkEvent, LinkSettings};
pub use master::{Command, CommandEnd, Master, MasterEvent, MasterSettings};
pub use time::Cp56Time;
