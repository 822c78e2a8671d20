//! The binary from outside: real peers, real windows, real files.
#![cfg(test)]

mod alarms;
mod demos;
mod designing;
mod devices;
mod dnp3;
mod drawings;
mod heads;
mod history;
mod http;
mod iec104;
mod iec_bench;
mod iec_master;
mod iec_outstation;
mod importing;
mod j1939;
mod live_display;
mod maneuvers;
mod migrating;
mod modbus;
mod modbus_rtu;
mod modbus_server;
mod opcua_client;
mod opcua_server;
mod operating;
mod project;
mod references;
mod renaming;
mod rendering;
mod signalling;
mod station;
mod support;
mod taking_up;
mod triggers;
mod users;
