//! The binary from outside: real peers, real windows, real files.
#![cfg(test)]

mod project;
mod support;
