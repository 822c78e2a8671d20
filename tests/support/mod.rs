pub mod api;
pub mod bay;
pub mod folder;
pub mod peer;
pub mod picture;
pub mod postgres;
pub mod process;
pub mod screen;
pub mod station;
pub mod window;
pub mod wires;

use std::fmt::Debug;
use std::time::{Duration, Instant};

pub use api::Api;
pub use folder::Folder;
pub use peer::Peer;
pub use picture::Picture;
pub use process::Process;
pub use screen::Screen;
pub use station::Station;
pub use window::Window;

/// Waits until what `look` sees passes `is_right`. The patience is for a busy machine; it measures nothing.
#[track_caller]
pub fn until<T: Debug>(mut look: impl FnMut() -> T, is_right: impl Fn(&T) -> bool) -> T {
    let deadline = Instant::now() + Duration::from_secs(60);
    loop {
        let seen = look();
        if is_right(&seen) {
            return seen;
        }
        assert!(Instant::now() < deadline, "still {seen:?}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

#[track_caller]
pub fn becomes<T: Debug + PartialEq>(look: impl FnMut() -> T, wanted: T) {
    until(look, |seen| *seen == wanted);
}
