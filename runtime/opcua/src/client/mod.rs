//! Our client. Anyone may browse and read with it; only the gate's commands write.

mod browse;
mod channel;
mod commands;
mod driver;
mod history;
mod monitored;
mod nodes;
mod services;
mod session;

pub use browse::{Class, Entry};
pub(crate) use driver::serve;
pub use history::{AGGREGATES, HistoryQuery, Recorded};
pub use nodes::Reading;
pub use session::Client;
