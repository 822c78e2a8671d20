//! The binary from outside: real peers, real windows, real files.
