//! The binary from outside: real peers, real windows, real files.
#![cfg(test)]

mod alarms;
mod demos;
mod designing;
mod drawings;
mod history;
mod http;
mod iec104;
mod importing;
mod live_display;
mod modbus;
mod operating;
mod project;
mod rendering;
mod support;
mod triggers;
