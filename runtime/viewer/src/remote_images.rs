//! Fetches remote images off the UI thread.

use std::collections::HashMap;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use mimic_engine::Wake;
use mimic_scene::{Bitmap, Scene};

const MOST_AT_ONCE: usize = 8;
const TIMEOUT: Duration = Duration::from_secs(10);
const LARGEST_BYTES: u64 = 32 << 20;

type Fetched = (String, Result<Bitmap, String>);

pub(crate) struct RemoteImages {
    /// When each URL was last asked for, and whether its answer is still to come.
    asked: HashMap<String, (Instant, bool)>,
    sender: SyncSender<Fetched>,
    fetched: Receiver<Fetched>,
    wake: Wake,
}

impl RemoteImages {
    pub(crate) fn new(wake: Wake) -> Self {
        let (sender, fetched) = mpsc::sync_channel(MOST_AT_ONCE);
        Self { asked: HashMap::new(), sender, fetched, wake }
    }

    /// Hands over what has arrived.
    pub(crate) fn deliver(&mut self, scene: &mut Scene) {
        for (url, picture) in self.fetched.try_iter() {
            self.asked.entry(url.clone()).and_modify(|(_, is_pending)| *is_pending = false);
            scene.set_remote_image(&url, picture, Timestamp::now());
        }
    }

    /// Starts the fetches that are due, and says when the next one is.
    pub(crate) fn request(&mut self, scene: &Scene) -> Option<Duration> {
        let (wanted, mut waits) = (scene.remote_images(), Vec::new());
        self.asked.retain(|url, (_, is_pending)| {
            *is_pending || wanted.iter().any(|(each, _)| each == url)
        });
        for (url, period) in wanted {
            let pending = self.asked.values().filter(|(_, is_pending)| *is_pending).count();
            match self.asked.get(&url) {
                Some((_, true)) => {}
                Some((at, false)) if at.elapsed() < period => {
                    waits.push(period.saturating_sub(at.elapsed()))
                }
                _ if pending >= MOST_AT_ONCE => {}
                _ => {
                    self.asked.insert(url.clone(), (Instant::now(), true));
                    let (sender, wake) = (self.sender.clone(), self.wake.clone());
                    std::thread::spawn(move || {
                        let picture = fetch(&url);
                        sender.send((url, picture)).map(|()| wake()).ok()
                    });
                }
            }
        }
        waits.into_iter().min()
    }
}

fn fetch(url: &str) -> Result<Bitmap, String> {
    let agent = mimic_remote::web_agent(TIMEOUT).build().new_agent();
    let reply = agent.get(url).header("Cache-Control", "no-cache").call();
    let bytes = reply
        .and_then(|mut reply| reply.body_mut().with_config().limit(LARGEST_BYTES).read_to_vec());
    Bitmap::decode(&bytes.map_err(|cause| format!("No picture: {cause}"))?)
}
