//! Every function that a script can call. One entry gives its code, its completion and its page in the manual.

mod alarms;
mod arguments;
mod devices;
mod editing;
mod files;
mod filter;
mod folders;
mod formats;
mod general;
mod history;
mod query;
mod reports;
mod tags;
mod transfer;
mod xml;

use std::ops::RangeInclusive;

use jiff::Timestamp;

use crate::{Data, Outcome, Run};
pub(crate) use arguments::{Arguments, Options};
pub(crate) use general::script_to_run;
pub(crate) use history::Reading;
pub(crate) use query::{Queries, event_row, events};
pub(crate) use tags::present;

pub(crate) enum Body {
    /// On the engine's side.
    Run(fn(&mut Run<'_>, &mut Arguments) -> Outcome<Data>),
    /// In the worker, as are the rest.
    Pure(fn(&mut Arguments) -> Outcome<Data>),
    Script,
    Xml,
    /// The worker registers it with Rhai by hand.
    Rhai,
}

pub struct Function {
    /// A parameter that ends in `?` may be left out.
    pub signature: &'static str,
    pub about: &'static str,
    /// A script, and what it gives as JSON.
    pub example: (&'static str, &'static str),
    pub(crate) body: Body,
}

pub struct Group {
    pub heading: &'static str,
    pub about: &'static str,
    pub functions: &'static [Function],
}

pub const GROUPS: [Group; 11] = [
    general::GROUP,
    tags::GROUP,
    editing::GROUP,
    history::GROUP,
    query::GROUP,
    alarms::GROUP,
    devices::GROUP,
    reports::GROUP,
    files::GROUP,
    formats::GROUP,
    xml::GROUP,
];

pub(crate) fn functions() -> impl Iterator<Item = &'static Function> {
    GROUPS.iter().flat_map(|group| group.functions)
}

pub(crate) fn function(name: &str) -> Option<&'static Function> {
    functions().find(|function| function.name() == name)
}

impl Function {
    pub fn name(&self) -> &'static str {
        self.signature.split('(').next().unwrap_or_default()
    }

    pub(crate) fn module(&self) -> Option<&'static str> {
        Some(self.name().split_once("::")?.0)
    }

    /// Of one that is in no module; for a method, without what it is called on.
    pub(crate) fn bare_name(&self) -> Option<&'static str> {
        self.name().rsplit('.').next().filter(|_| self.module().is_none())
    }

    fn parameters(&self) -> Vec<&'static str> {
        let list = self.signature.split(['(', ')']).nth(1).unwrap_or_default();
        list.split(", ").filter(|name| !name.is_empty()).collect()
    }

    pub(crate) fn counts(&self) -> RangeInclusive<usize> {
        let all = self.parameters();
        all.iter().filter(|name| !name.ends_with('?')).count()..=all.len()
    }

    /// Its faults start with its name.
    pub(crate) fn apply<T>(
        &self,
        values: Vec<Data>,
        now: Timestamp,
        body: impl FnOnce(&mut Arguments) -> Outcome<T>,
    ) -> Outcome<T> {
        body(&mut Arguments::new(self.parameters(), values, now))
            .map_err(|cause| format!("{}: {cause}", self.name()))
    }
}

pub(crate) fn call(run: &mut Run<'_>, name: &str, values: Vec<Data>) -> Outcome<Data> {
    match function(name) {
        Some(function @ Function { body: Body::Run(body), .. }) => {
            function.apply(values, run.now(), |arguments| body(run, arguments))
        }
        _ => Err(format!("there is no function {name}")),
    }
}
