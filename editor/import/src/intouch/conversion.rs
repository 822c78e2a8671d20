//! What the pieces that convert one window share.

use std::collections::BTreeMap;

use kurbo::{Point, Vec2};
use mimic_model::display::Object;
use mimic_model::expr::Compiler;
use mimic_model::{Severity, quote};

use super::application::{Application, Needs};
use super::quickscript::Setting;
use crate::read::xml::Element;
use crate::report::{Counts, Log};

pub struct Conversion<'a> {
    pub application: &'a Application<'a>,
    pub file: &'a str,
    pub compiler: &'a mut Compiler,
    pub log: Log<'a>,
    pub needs: Needs,
    pub counts: Counts,
    /// Of the window, on the screen.
    pub origin: Vec2,
    /// Of the object that is being converted, in the window.
    pub object_centre: Option<Point>,
}

impl<'a> Conversion<'a> {
    pub fn setting(&self) -> Setting<'a> {
        Setting {
            application: self.application,
            object_centre: self.object_centre.map(|centre| centre + self.origin),
        }
    }

    /// Leaves `element` on `object` as source text, and says why.
    pub fn keep(&mut self, object: &mut Object, element: &Element<'_>, why: &str) {
        keep_source(&mut object.unconverted, element);
        let remedy = if why.contains("; ") {
            ""
        } else {
            "; redo it in the designer, which shows its source"
        };
        let message =
            format!("{}: {} is not converted: {why}{remedy}", object.label(), element.name);
        self.log.add(Severity::Warning, element.line, message);
    }

    /// Ties what has been asked for since the last call to `line`.
    pub fn settle(&mut self, line: usize) {
        self.needs
            .tags
            .iter_mut()
            .rev()
            .take_while(|each| each.line == 0)
            .for_each(|each| each.line = line);
        for name in std::mem::take(&mut self.needs.missing_windows) {
            let message = format!(
                "there is no window {}; import it, or what opens it will fail",
                quote(&name)
            );
            self.log.add(Severity::Warning, line, message);
        }
    }

    /// The Rhai for the script in `element`, and whether all of it could be translated.
    pub fn script(&mut self, element: &Element<'_>) -> (String, bool) {
        let holder = element.child("Text").unwrap_or(element);
        let source = holder.text();
        let (code, troubles) = self.setting().script(source, &mut self.needs);
        self.settle(element.line);
        for trouble in &troubles {
            let line = holder.text_line + source[..trouble.at].matches('\n').count();
            let message = format!(
                "{} is not translated in full: {}; the script fails there until it is rewritten",
                element.name, trouble.cause
            );
            self.log.add(Severity::Warning, line, message);
        }
        let scripts = &mut self.counts.scripts;
        *(if troubles.is_empty() { &mut scripts.translated } else { &mut scripts.untranslated }) +=
            1;
        (code, troubles.is_empty())
    }
}

pub fn has_script(element: &&Element<'_>) -> bool {
    let has_text = !element.child("Text").unwrap_or(element).text().is_empty();
    if !has_text {
        element.dismiss();
    }
    has_text
}

pub fn keep_source(unconverted: &mut BTreeMap<String, String>, element: &Element<'_>) {
    element.dismiss();
    let mut key = element.name.to_owned();
    if unconverted.contains_key(&key) {
        key = format!("{key} {}", unconverted.len() + 1);
    }
    unconverted.insert(key, element.source.to_owned());
}
