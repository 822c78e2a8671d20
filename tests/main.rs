//! The binary from outside: real peers, real windows, real files.
#![cfg(test)]

mod drawings;
mod importing;
mod project;
mod support;
