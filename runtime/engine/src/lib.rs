//! Live tags, the command gate, users and the HTTP API.
