//! A child process that ends with its test.

use std::process::{Child, Command};

pub struct Process(pub Child);

impl Process {
    #[track_caller]
    pub fn start(command: &mut Command) -> Self {
        Self(command.spawn().unwrap_or_else(|cause| {
            panic!("{command:?}: {cause}; scripts/test installs what the tests need")
        }))
    }

    /// Its other threads run on for a moment after the signal.
    pub fn freeze(&self) {
        self.signal("-STOP");
        let states =
            || tool(Command::new("ps").args(["-L", "-o", "state=", &self.0.id().to_string()]));
        super::until(states, |states| states.lines().all(|state| state == "T"));
    }

    pub fn signal(&self, name: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill {name} {}", self.0.id())])
                .status()
                .unwrap()
                .success()
        );
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Runs a tool to its end, and gives what it printed.
#[track_caller]
pub fn tool(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|cause| {
        panic!("{command:?}: {cause}; scripts/test installs what the tests need")
    });
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).into_owned()
}
