//! The signalling check: did the equipment do as it was told?

use std::sync::Arc;

use mimic_model::control::Expectation;
use mimic_model::{Sample, format};
use tokio::sync::Notify;

use crate::hub::Hub;
use crate::monitor::Message;
use crate::table::TagTable;
use crate::{Failure, Outcome, Subscription};

/// Has the change that is to come marked as commanded. What is so already has none to come.
pub(super) fn announce(hub: &Hub, expectation: &Expectation, user: &str) {
    if !hub.read(&expectation.tag).is_some_and(|sample| expectation.is_met_by(&sample)) {
        hub.change_tag(expectation.tag.as_str(), TagTable::add_to_feed);
        hub.post.send(Message::Expect(expectation.clone(), user.to_owned()));
    }
}

pub(super) async fn await_feedback(hub: &Hub, expectation: &Expectation) -> Outcome {
    let (news, mut last) = (Arc::new(Notify::new()), Sample::UNKNOWN);
    let (waker, version) = (news.clone(), hub.version());
    let mut feed = version
        .table
        .subscribe(std::slice::from_ref(&expectation.tag), Arc::new(move || waker.notify_one()));
    let arrival = async {
        loop {
            feed.take_changes().into_iter().for_each(|(_, state)| last = state.sample);
            if expectation.is_met_by(&last) {
                return;
            }
            news.notified().await;
        }
    };
    tokio::time::timeout(expectation.within, arrival).await.map_err(|_| {
        let tag = version.project.tag(&expectation.tag).unwrap_or_default();
        let seen = match last.value.as_ref().filter(|_| last.quality.is_measured()) {
            Some(value) => tag.in_words(value),
            None => last.quality.to_string(),
        };
        let seconds = format::value(&expectation.within.as_secs_f64().into(), "");
        let wanted = tag.in_words(&expectation.value);
        Failure::NoFeedback(format!(
            "{} is {seen}, not {wanted}, after {seconds} s",
            expectation.tag
        ))
    })
}
