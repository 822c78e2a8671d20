//! A display at rest, with no plant behind it.

use std::collections::HashMap;
use std::sync::Arc;

use jiff::Timestamp;
use mimic_model::display::Moment;
use mimic_model::expr::{Aggregate, Request};
use mimic_model::{Project, Sample, TagPath, Value};

use super::Scene;

fn steady(
    project: &Project,
    chosen: &HashMap<TagPath, Sample>,
    path: &TagPath,
    now: Timestamp,
) -> Sample {
    let initial = || Some(Sample::good(project.tag(path)?.initial_value(), now));
    chosen.get(path).cloned().or_else(initial).unwrap_or(Sample::UNKNOWN)
}

impl Scene {
    /// Every tag has always had its initial value, as good, or what `chosen` has for it. The
    /// scripts for showing run once, and what they write changes only this picture.
    pub fn settle(&mut self, chosen: &HashMap<TagPath, Sample>, now: Timestamp) {
        let mut samples = chosen.clone();
        self.take_steady_values(&samples, now);
        for moment in [Moment::Show, Moment::Showing] {
            for (node, _) in self.scripted(moment) {
                let Some(job) = self.display_script(node, moment) else { continue };
                let (project, known) = (self.project.clone(), samples.clone());
                let outcome =
                    job.run(Arc::new(move |path| steady(&project, &known, path, now).into()));
                self.note_script(&outcome);
                for request in outcome.requests.into_iter().flatten() {
                    match request {
                        Request::SetLocal { name, value, quality } => {
                            self.set_local(&name, value, quality)
                        }
                        Request::Write { tag, value } | Request::Assign { tag, value } => samples
                            .extend(
                                self.written(tag, &value, now)
                                    .filter(|(path, _)| !chosen.contains_key(path)),
                            ),
                        _ => {}
                    }
                }
            }
            self.take_steady_values(&samples, now);
        }
    }

    fn written(&self, path: TagPath, value: &Value, now: Timestamp) -> Option<(TagPath, Sample)> {
        let value = self.project.tag(&path)?.accept(value).ok()?;
        Some((path, Sample::good(value, now)))
    }

    /// As [`Self::settle`], without the scripts.
    pub fn take_steady_values(&mut self, samples: &HashMap<TagPath, Sample>, now: Timestamp) {
        let project = self.project.clone();
        let sample = |path: &TagPath| steady(&project, samples, path, now);
        // A bound symbol can bring in more tags.
        let mut settled = None;
        while settled.replace(self.generation) != Some(self.generation) {
            for position in 0..self.tags().len() {
                self.set_tag(position, sample(&self.tags()[position]).into());
            }
            for key @ (path, aggregate, seconds) in &self.aggregates() {
                let steady = sample(path);
                let value = steady.value.as_ref().and_then(|value| match aggregate {
                    Aggregate::Total => {
                        Some(Value::Float(value.as_number()? * f64::from(*seconds)))
                    }
                    Aggregate::Count
                    | Aggregate::Delta
                    | Aggregate::Range
                    | Aggregate::Sum
                    | Aggregate::Variance
                    | Aggregate::StdDev
                    | Aggregate::Rises
                    | Aggregate::BadSeconds
                    | Aggregate::BadPercent => Some(Value::Int(0)),
                    Aggregate::GoodSeconds => Some(Value::Int((*seconds).into())),
                    Aggregate::OnSeconds => {
                        Some(Value::Int(i64::from(*seconds) * i64::from(value.is_on())))
                    }
                    Aggregate::GoodPercent => Some(Value::Int(100)),
                    Aggregate::MinimumTime | Aggregate::MaximumTime => {
                        Some(Value::Time(steady.time))
                    }
                    _ => Some(value.clone()),
                });
                self.set_aggregate(key, Sample { value, ..steady });
            }
            self.update(now);
        }
    }
}
