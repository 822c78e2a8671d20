//! Field protocols on tokio, behind the engine's device interface; simulators.
