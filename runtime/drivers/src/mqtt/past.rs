//! A series on its way from a node's history into a host's. Every call waits for the disk.

use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};
use mimic_history::{Batch, Bookmark, History, HistoryError};
use mimic_model::Sample;

const PAGE: usize = 500;
const MILLISECOND: SignedDuration = SignedDuration::from_millis(1);
/// Between two of the node's samples. Each loss of the link, and each restart, leaves one.
const MOST_HOLES: usize = 16;

type Result<T> = std::result::Result<T, HistoryError>;

fn just_before(time: Timestamp) -> Timestamp {
    time.checked_sub(MILLISECOND).unwrap_or(time)
}

fn held_at(history: &dyn History, series: &str, time: Timestamp) -> Result<Sample> {
    Ok(history.at(series, &[time])?.pop().unwrap_or(Sample::UNKNOWN))
}

/// For each of the ordered `samples` that is current, but that the history does not have as holding
/// until the next: its position, and when it stops. The time that an engine was down has no sample
/// of its own, so it must be searched for.
fn holes(
    history: &dyn History,
    series: &str,
    samples: &[Sample],
) -> Result<Vec<(usize, Timestamp)>> {
    let ends: Vec<_> = samples.iter().skip(1).map(|next| just_before(next.time)).collect();
    let mut found = Vec::new();
    for (at, last) in history.at(series, &ends)?.iter().enumerate() {
        let (mut sound, mut unsound) = (samples[at].time, ends[at]);
        if last.quality.is_current() || !samples[at].quality.is_current() || sound >= unsound {
            continue;
        }
        while unsound.duration_since(sound) > MILLISECOND {
            let middle = sound.as_millisecond().midpoint(unsound.as_millisecond());
            let Ok(middle) = Timestamp::from_millisecond(middle) else { break };
            if middle <= sound {
                break;
            } else if held_at(history, series, middle)?.quality.is_current() {
                sound = middle;
            } else {
                unsound = middle;
            }
        }
        found.push((at, unsound));
    }
    Ok(found)
}

/// Gives `send`, in order and for as long as it says true: what held at `from`, each sample and each
/// gap since, and what held just before `until`.
pub(super) fn tell(
    history: &dyn History,
    series: &str,
    (from, until): (Timestamp, Timestamp),
    mut send: impl FnMut(Sample) -> bool,
) -> Result<()> {
    let end = just_before(until);
    if from >= end {
        return Ok(());
    }
    let mut last = Sample { time: from, ..held_at(history, series, just_before(from))? };
    let mut next: Option<Bookmark> = None;
    // Before its first sample there is nothing to say.
    if last.value.is_some() && !send(last.clone()) {
        return Ok(());
    }
    loop {
        let page = history.raw(series, from..until, PAGE, next)?;
        let mut samples = [vec![last], page.samples].concat();
        if page.next.is_none() {
            samples.push(Sample { time: end, ..held_at(history, series, end)? });
        }
        for (at, time) in holes(history, series, &samples)?.into_iter().rev() {
            samples.insert(at + 1, Sample { time, ..Sample::UNKNOWN });
        }
        last = samples.last().cloned().unwrap_or(Sample::UNKNOWN);
        next = page.next;
        if !samples.into_iter().skip(1).all(&mut send) || next.is_none() {
            return Ok(());
        }
    }
}

/// What is stored at these ordered times. What holds there does not tell: the last sample before a
/// crash can lie in the gap that follows it.
fn stored_among(
    history: &dyn History,
    series: &str,
    times: &[Timestamp],
) -> Result<BTreeMap<Timestamp, Vec<Sample>>> {
    let (mut stored, mut next) = (BTreeMap::<_, Vec<_>>::new(), None);
    let Some((first, last)) = times.first().zip(times.last()) else { return Ok(stored) };
    let span = *first..last.checked_add(MILLISECOND).unwrap_or(*last);
    loop {
        let page = history.raw(series, span.clone(), PAGE, next)?;
        for sample in page.samples.into_iter().filter(|own| times.binary_search(&own.time).is_ok())
        {
            stored.entry(sample.time).or_default().push(sample);
        }
        next = page.next;
        if next.is_none() {
            return Ok(stored);
        }
    }
}

/// Samples of one series that have come as history.
pub(super) struct Told {
    pub(super) series: std::sync::Arc<str>,
    pub(super) samples: Vec<Sample>,
    /// The last of those that came before them, if the node leaves nothing out.
    pub(super) before: Option<Sample>,
}

impl Told {
    /// Without what the history has already, since a back-fill overlaps what came live.
    fn news(&self, history: &dyn History, is_complete: bool) -> Result<Vec<Sample>> {
        let together: Vec<_> = self.samples.chunk_by(|one, next| one.time == next.time).collect();
        let times: Vec<_> = together.iter().map(|all| all[0].time).collect();
        let stored = stored_among(history, &self.series, &times)?;
        let mut earlier = self.before.as_ref().map_or(Timestamp::MIN, |own| own.time);
        let mut news = Vec::new();
        for (all, held) in together.into_iter().zip(history.at(&self.series, &times)?) {
            let own = &all[all.len() - 1];
            let is_same = (&own.value, own.quality) == (&held.value, held.quality);
            let is_known = held.time == own.time || (is_complete && held.time >= earlier);
            if !(is_same && is_known) {
                // A message, or a link, may have ended between two samples of one millisecond.
                let stored = stored.get(&own.time).filter(|_| earlier != own.time);
                let stored = stored.map_or(&[][..], Vec::as_slice);
                let is_same_run = all.starts_with(stored) || stored.starts_with(all);
                news.extend(all.iter().skip(if is_same_run { stored.len() } else { 0 }).cloned());
            }
            earlier = own.time;
        }
        Ok(news)
    }
}

/// Where the node's account `is_complete`, a value also holds through the times that we had no link.
pub(super) fn store(history: &dyn History, all: &[Told], is_complete: bool) -> Result<()> {
    let write = |samples: Vec<_>| match samples.is_empty() {
        true => Ok(()),
        false => history.write(&Batch { samples, is_backfill: true, ..Batch::default() }),
    };
    let mut news = Vec::new();
    for told in all {
        let own = told.news(history, is_complete)?;
        news.extend(own.into_iter().map(|sample| (told.series.clone(), sample)));
    }
    write(news)?;
    let mut open: Vec<_> = all.iter().filter(|_| is_complete).collect();
    for _ in 0..MOST_HOLES {
        let mut patches = Vec::new();
        for told in std::mem::take(&mut open) {
            let samples: Vec<_> = told.before.iter().chain(&told.samples).cloned().collect();
            let found = holes(history, &told.series, &samples)?;
            open.extend((!found.is_empty()).then_some(told));
            let patch = |(at, time): (usize, _)| Sample { time, ..samples[at].clone() };
            patches.extend(found.into_iter().map(|hole| (told.series.clone(), patch(hole))));
        }
        write(patches)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use mimic_history::SqliteHistory;
    use mimic_model::{Quality, Value};

    use super::*;

    fn at(second: i64) -> Timestamp {
        Timestamp::from_second(1_700_000_000 + second).unwrap()
    }

    /// One run of an engine, which ends at `end`. `None` is a lost link.
    fn run(file: &std::path::Path, samples: &[(i64, Option<i64>)], end: i64) -> SqliteHistory {
        let history = SqliteHistory::open(file).unwrap();
        let samples = samples.iter().map(|&(second, value)| {
            let quality = if value.is_some() { Quality::Good } else { Quality::Bad };
            ("/a".into(), Sample { value: value.map(Value::Int), quality, time: at(second) })
        });
        let batch = Batch { now: at(end), samples: samples.collect(), ..Batch::default() };
        history.write(&batch).unwrap();
        history
    }

    #[test]
    fn the_hosts_gaps_close_the_nodes_stay_and_a_repeat_adds_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let [site, centre] = ["site", "centre"].map(|name| folder.path().join(name));
        drop(run(&site, &[(0, Some(1)), (12, Some(2)), (14, Some(1)), (50, Some(3))], 60));
        let site = run(&site, &[(70, Some(4))], 100);
        drop(run(&centre, &[(0, Some(1)), (20, None)], 30));
        let centre = run(&centre, &[(40, None), (90, Some(4))], 100);

        let mut samples = Vec::new();
        let keep = |sample| {
            samples.push(sample);
            true
        };
        tell(&site, "/a", (at(5), at(90)), keep).unwrap();
        let told = [Told { series: "/a".into(), samples, before: None }];
        store(&centre, &told, true).unwrap();

        let times: Vec<_> = (0..100).map(at).collect();
        let values = |history: &SqliteHistory| -> Vec<_> {
            let all = history.at("/a", &times).unwrap().into_iter();
            all.map(|own| own.value.filter(|_| own.quality.is_current())).collect()
        };
        assert_eq!(values(&centre), values(&site));
        assert_eq!([35, 65].map(|at| values(&centre)[at].clone()), [Some(Value::Int(1)), None]);
        let raw = || centre.raw("/a", at(0)..at(100), 100, None).unwrap().samples;
        let once = raw();
        store(&centre, &told, true).unwrap();
        assert_eq!(raw(), once);
    }

    #[test]
    fn the_last_sample_before_a_crash_is_not_stored_again() {
        for end in 4..=6 {
            let folder = tempfile::tempdir().unwrap();
            let file = folder.path().join("centre");
            drop(run(&file, &[(1, Some(1)), (5, Some(2))], end));
            let centre = run(&file, &[(20, Some(4))], 30);
            let samples = [(1, 1), (5, 2), (9, 3)].map(|(time, it)| Sample::good(it, at(time)));
            let told = Told { series: "/a".into(), samples: samples.to_vec(), before: None };
            store(&centre, &[told], true).unwrap();
            let stored = centre.raw("/a", at(0)..at(10), 100, None).unwrap().samples;
            for sample in &samples {
                assert_eq!(stored.iter().filter(|own| *own == sample).count(), 1, "{end}");
            }
        }
    }

    #[test]
    fn samples_of_one_millisecond_are_stored_once_wherever_they_were_parted() {
        let all = [1, 2, 1, 3].map(|value| Sample::good(value, at(5)));
        for (had, parted) in (0..=4).flat_map(|had| [(had, 4), (0, had), (4, had)]) {
            let folder = tempfile::tempdir().unwrap();
            let live = [1, 2, 1, 3].map(|value| (5, Some(value)));
            let centre = run(&folder.path().join("centre"), &live[..had], 10);
            let (first, rest) = all.split_at(parted);
            for (samples, before) in [(first, None), (rest, first.last().cloned())] {
                let told = Told { series: "/a".into(), samples: samples.to_vec(), before };
                store(&centre, &[told], true).unwrap();
            }
            let stored = centre.raw("/a", at(0)..at(10), 100, None).unwrap().samples;
            assert_eq!(stored, all, "{had} {parted}");
        }
    }
}
