//! Asks the history, or a file, off the window's thread, again and again.

use std::sync::Arc;
use std::time::{Duration, Instant};

use mimic_engine::{Plant, Reality};
use mimic_history::{History, HistoryError};

use crate::Job;

/// An answer that has not been renewed for so long after it was due is withdrawn.
const LONGEST_OVERDUE: Duration = Duration::from_secs(10);

pub(crate) struct Polled<K, T> {
    job: Option<Job<Result<T, String>>>,
    asked: Option<(K, Instant)>,
    /// For a plant whose clock is not ours: the moment that was last asked about.
    moment: Option<jiff::Timestamp>,
    pub(crate) answer: Option<Result<T, String>>,
}

impl<K, T> Default for Polled<K, T> {
    fn default() -> Self {
        Self { job: None, asked: None, moment: None, answer: None }
    }
}

impl<K: PartialEq, T: Send + 'static> Polled<K, T> {
    /// As [`Self::ask`], of the history.
    pub(crate) fn poll<Q>(
        &mut self,
        context: &egui::Context,
        plant: &Arc<dyn Plant>,
        key: K,
        every: Option<Duration>,
        question: impl FnOnce() -> Q,
    ) -> bool
    where
        Q: FnOnce(&dyn History) -> Result<T, HistoryError> + Send + 'static,
    {
        let moment = (plant.reality() != Reality::Live).then(|| plant.now());
        let has_moved = self.job.is_none() && std::mem::replace(&mut self.moment, moment) != moment;
        if self.moment != moment {
            context.request_repaint();
        }
        self.ask(context, key, if has_moved { Some(Duration::ZERO) } else { every }, || {
            let (question, plant) = (question(), plant.clone());
            move || {
                plant
                    .history()
                    .and_then(|history| question(&*history))
                    .map_err(|cause| cause.to_string())
            }
        })
    }

    /// Asks when `key` is new, and after `every`; one question at a time. True when an answer came.
    pub(crate) fn ask<Q>(
        &mut self,
        context: &egui::Context,
        key: K,
        every: Option<Duration>,
        question: impl FnOnce() -> Q,
    ) -> bool
    where
        Q: FnOnce() -> Result<T, String> + Send + 'static,
    {
        let was_asking = self.job.is_some();
        let answer = Job::finished(&mut self.job);
        let has_news = was_asking && self.job.is_none();
        let age = self.asked.as_ref().map(|(_, at)| at.elapsed());
        if has_news {
            self.answer = Some(answer.unwrap_or_else(|| Err("it could not be read".to_owned())));
        } else if was_asking && age > Some(LONGEST_OVERDUE) {
            self.answer = None;
        }
        let wait = every.map(|every| every.saturating_sub(age.unwrap_or_default()));
        if self.job.is_none()
            && (wait == Some(Duration::ZERO)
                || self.asked.as_ref().is_none_or(|(asked, _)| *asked != key))
        {
            self.asked = Some((key, Instant::now()));
            self.job = Some(Job::start(context, question()));
        } else if let Some(wait) = wait.filter(|_| self.job.is_none()) {
            context.request_repaint_after(wait);
        }
        has_news
    }

    /// Shows why there is none, if so.
    pub(super) fn shown(&self, ui: &mut egui::Ui) -> Option<&T> {
        match &self.answer {
            None => drop(ui.weak("Reading…")),
            Some(Err(cause)) => super::fault(ui, cause),
            Some(Ok(answer)) => return Some(answer),
        }
        None
    }
}
