//! Holds a worker to its time and memory.
//!
//! It looks between a script's steps, so that the fault has a line. Behind that stand the system's
//! limit on memory, and the run, which kills a worker that is late.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::wire::Limits;

const LOOK_EVERY: Duration = Duration::from_millis(1);
const MOST_KEPT_MIB: f64 = 32.0;

#[derive(Clone, Copy)]
struct Watch {
    limits: Limits,
    deadline: Instant,
    next_look: Instant,
    mebibytes_before: f64,
    engine: u32,
}

thread_local!(static WATCH: Cell<Option<Watch>> = const { Cell::new(None) });

#[cfg(target_os = "linux")]
mod system {
    use rustix::process::{Resource, Rlimit, getrlimit, setpriority_process, setrlimit};

    /// For the stack, and for what the program needs anyway.
    const SPARE_MIB: f64 = 128.0;

    fn limit(resource: Resource, most: u64) {
        let maximum = getrlimit(resource).maximum;
        let current = Some(most.min(maximum.unwrap_or(u64::MAX)));
        let _ = setrlimit(resource, Rlimit { current, maximum });
    }

    pub(super) fn give_way() {
        let _ = setpriority_process(None, 19);
        limit(Resource::Core, 0);
        // Should the machine run out of memory, this goes before the engine.
        let _ = std::fs::write("/proc/self/oom_score_adj", "1000");
    }

    /// Wide enough for a list or a text that doubles between two looks.
    pub(super) fn limit_memory(mebibytes: f64) {
        limit(Resource::Data, ((5.0 * mebibytes + SPARE_MIB) as u64) << 20);
    }

    pub(super) fn mebibytes_used() -> Option<f64> {
        let pages = std::fs::read_to_string("/proc/self/statm").ok()?;
        let mut pages = pages.split(' ').skip(1).map_while(|count| count.parse::<f64>().ok());
        let (resident, shared) = (pages.next()?, pages.next()?);
        Some((resident - shared) * rustix::param::page_size() as f64 / f64::from(1 << 20))
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub(super) fn give_way() {}

    pub(super) fn limit_memory(_: f64) {}

    pub(super) fn mebibytes_used() -> Option<f64> {
        None
    }
}

pub(super) fn give_way() {
    system::give_way();
}

fn parent() -> u32 {
    #[cfg(unix)]
    return std::os::unix::process::parent_id();
    #[cfg(not(unix))]
    0
}

pub(super) fn begin(limits: Limits) {
    system::limit_memory(limits.mebibytes);
    let now = Instant::now();
    WATCH.set(Some(Watch {
        limits,
        deadline: now + Duration::from_secs_f64(limits.seconds),
        next_look: now,
        engine: parent(),
        mebibytes_before: system::mebibytes_used().unwrap_or_default(),
    }));
}

/// Where memory cannot be measured, Rhai limits each value. That makes long lists slow.
pub(super) fn confine(engine: &mut rhai::Engine) {
    let is_unmeasured = system::mebibytes_used().is_none();
    let bytes =
        WATCH.get().filter(|_| is_unmeasured).map_or(0, |it| (it.limits.mebibytes as usize) << 20);
    engine
        .set_max_string_size(bytes / 4)
        .set_max_array_size(bytes / 64)
        .set_max_map_size(bytes / 256);
    engine.set_max_operations(0).set_max_call_levels(64).set_max_variables(10_000);
    engine.on_progress(|_| passed().map(Into::into));
}

/// The limit that has been passed, in words.
pub(super) fn passed() -> Option<String> {
    let (watch, now) = (WATCH.get()?, Instant::now());
    if now > watch.deadline {
        return Some(watch.limits.out_of_time());
    } else if now < watch.next_look {
        return None;
    } else if parent() != watch.engine {
        return Some("its engine has gone".to_owned());
    } else if system::mebibytes_used() > Some(watch.mebibytes_before + watch.limits.mebibytes) {
        return Some(watch.limits.out_of_memory());
    }
    WATCH.set(Some(Watch { next_look: now + LOOK_EVERY, ..watch }));
    None
}

/// For time spent at a breakpoint.
pub(super) fn allow_more(time: Duration) {
    WATCH.set(WATCH.get().map(|watch| Watch { deadline: watch.deadline + time, ..watch }));
}

pub(super) fn is_spent() -> bool {
    system::mebibytes_used().is_some_and(|used| used > MOST_KEPT_MIB)
}
