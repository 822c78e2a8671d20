//! The momentary buttons that a station holds down. The engine lets go of them if the station is lost.

use std::collections::HashMap;
use std::sync::Arc;

use mimic_model::TagPath;
use tokio::sync::{mpsc, oneshot};

use crate::{Command, Engine, Failure, Outcome, Plant, Reply};

type Replies = (Reply<()>, Reply<Outcome>);

/// A release passes rights, blocks and interlocks, so the engine makes it itself, from the press.
#[derive(Default)]
pub(super) struct Held(HashMap<TagPath, oneshot::Sender<Replies>>);

impl Held {
    pub(super) fn press(
        &mut self,
        engine: &Arc<Engine>,
        press: Command,
        taken: Reply<()>,
        done: Reply<Outcome>,
    ) {
        self.0.retain(|_, release| !release.is_closed());
        let opposite = engine
            .project()
            .tags
            .get(&press.path)
            .and_then(|tag| tag.opposite(&tag.accept(&press.value).ok()?));
        let Some(value) = opposite else {
            return done(Err(Failure::BadValue(format!(
                "{} has no opposite to end a press with",
                press.value
            ))));
        };
        if self.0.contains_key(&press.path) {
            return done(Err(Failure::Busy("it is held already".to_owned())));
        }
        let release = Command {
            value,
            is_release: true,
            ends_press: true,
            not_after: None,
            pulse: None,
            ..press.clone()
        };
        let ((let_go, ended), (acted, mut has_acted)) = (oneshot::channel(), mpsc::channel(2));
        self.0.insert(press.path.clone(), let_go);
        let (early, steady, mut stopping) =
            (acted.clone(), engine.hold_steady(), engine.hub.stopping.subscribe());
        engine.command_in_stages(
            press,
            Box::new(move |()| {
                let _ = early.try_send(true);
                taken(());
            }),
            Box::new(move |outcome| {
                let _ = acted.try_send(outcome.as_ref().err().is_none_or(Failure::may_have_acted));
                done(outcome);
            }),
        );
        let engine = engine.clone();
        tokio::spawn(async move {
            if has_acted.recv().await == Some(true) {
                let replies = tokio::select! {
                    replies = ended => replies.ok(),
                    _ = stopping.wait_for(|is_stopping| *is_stopping) => None,
                };
                let (taken, done) = replies.unwrap_or((Box::new(drop), Box::new(drop)));
                engine.command_in_stages(release, taken, done);
            }
            drop(steady);
        });
    }

    pub(super) fn release(&mut self, path: &TagPath, taken: Reply<()>, done: Reply<Outcome>) {
        let unsent = match self.0.remove(path) {
            Some(let_go) => let_go.send((taken, done)).err().map(|(_, done)| done),
            None => Some(done),
        };
        unsent.into_iter().for_each(|done| {
            done(Err(Failure::NotSent("it is not held; the engine has let go of it".to_owned())))
        });
    }
}
