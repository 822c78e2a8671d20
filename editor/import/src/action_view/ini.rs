//! The `[screen convert]` section of a project's INI.

use mimic_model::{Severity, quote};

use crate::read::table::Numbers;
use crate::read::text::{trim, truth, word_key};
use crate::report::Log;

/// The ANSI device numbers of switchgear. Any other is a protection function.
const SWITCHES: [&str; 8] = ["29", "33", "42", "43", "52", "57", "72", "89"];

mimic_model::word_enum! {
    Control { Analog = "analog", Digital = "digital", Label = "label", Button = "button" }
}

pub struct Rule {
    control: Control,
    number: u32,
    pub symbol: String,
    /// In twips; two zeros take any.
    lengths: [f64; 2],
    /// In lower case: of the variable, and of the figure or caption.
    prefixes: [String; 2],
    pub line: usize,
}

#[derive(Default)]
pub struct Ini {
    pub file: String,
    rules: Vec<Rule>,
    protection_prefix: String,
    switch_prefix: String,
    pub only_displays: bool,
}

impl Ini {
    /// `None` if it has no such section.
    pub fn read(file: &str, text: &str, log: &mut Log<'_>) -> Option<Self> {
        let (mut ini, mut is_inside) = (None, false);
        for (written, line) in
            text.lines().map(trim).zip(1..).filter(|(written, _)| {
                !written.is_empty() && !written.starts_with([';', '#', '\''])
            })
        {
            if let Some(section) = written.strip_prefix('[') {
                is_inside = section
                    .split_once(']')
                    .is_some_and(|(name, _)| name.len() < 64 && word_key(name) == "screenconvert");
                is_inside.then(|| {
                    ini.get_or_insert_with(|| Self { file: file.to_owned(), ..Self::default() })
                });
            } else if let Some(Err(cause)) =
                ini.as_mut().filter(|_| is_inside).map(|ini: &mut Self| ini.take(written, line))
            {
                log.add(
                    Severity::Error,
                    line,
                    format!("{cause}; the line does not count until it is mended"),
                );
            }
        }
        ini
    }

    fn take(&mut self, written: &str, line: usize) -> Result<(), String> {
        let (name, value) =
            written.split_once('=').ok_or_else(|| format!("{} has no =", quote(written)))?;
        let (key, value) = (
            word_key(name),
            trim(
                [" ;", "\t;", " #"]
                    .iter()
                    .fold(value, |rest, mark| rest.split(mark).next().unwrap_or(rest)),
            )
            .trim_matches('"'),
        );
        match key.as_str() {
            "prefixforprotection" => value.clone_into(&mut self.protection_prefix),
            "prefixforswitches" => value.clone_into(&mut self.switch_prefix),
            // Visual Basic's true is -1.
            "doonlydisplays" => {
                self.only_displays = !value.is_empty() && truth(value.trim_start_matches('-'))?
            }
            _ => {
                let (word, number) =
                    key.split_at(key.trim_end_matches(|c: char| c.is_ascii_digit()).len());
                let control = word.parse().map_err(|_| {
                    format!("{} is not a setting of [screen convert]", quote(trim(name)))
                })?;
                let parts: Vec<_> =
                    value.split(',').map(|part| trim(part).trim_matches('"')).collect();
                let part = |at: usize| parts.get(at).copied().unwrap_or_default();
                let length = |at| {
                    if part(at).is_empty() {
                        Ok(0.0)
                    } else {
                        Numbers::POINT_FIRST.real(part(at), false)
                    }
                };
                if part(0).is_empty() {
                    return Err("the rule names no symbol".to_owned());
                }
                let (symbol, lengths, prefixes) = (
                    part(0).to_owned(),
                    [length(1)?, length(2)?],
                    [3, 4].map(|at| part(at).to_lowercase()),
                );
                self.rules.push(Rule {
                    control,
                    number: number.parse().unwrap_or(0),
                    symbol,
                    lengths,
                    prefixes,
                    line,
                });
            }
        }
        Ok(())
    }

    /// Of those that fit, the one with the longest prefixes, and then the one with the lowest number.
    pub fn rule(
        &self,
        control: Control,
        length: f64,
        variable: &str,
        figure: &str,
    ) -> Option<&Rule> {
        let (variable, figure) = (variable.to_lowercase(), figure.to_lowercase());
        let fits = |rule: &&Rule| {
            let ([low, high], [of_variable, of_figure]) = (rule.lengths, &rule.prefixes);
            rule.control == control
                && (control == Control::Digital
                    || rule.lengths == [0.0; 2]
                    || (low..=high).contains(&length))
                && (control != Control::Digital || variable.starts_with(of_variable))
                && (matches!(control, Control::Analog | Control::Label)
                    || figure.starts_with(of_figure))
        };
        let rank = |rule: &&Rule| {
            (rule.prefixes.each_ref().map(String::len), std::cmp::Reverse((rule.number, rule.line)))
        };
        self.rules.iter().filter(fits).max_by_key(rank)
    }

    /// A variable that starts with a figure gets one of the two prefixes.
    pub fn tag_name(&self, variable: &str) -> String {
        let prefix = match variable.starts_with(|c: char| c.is_ascii_digit()) {
            true if SWITCHES.iter().any(|number| variable.starts_with(number)) => {
                &self.switch_prefix
            }
            true => &self.protection_prefix,
            false => "",
        };
        format!("{prefix}{variable}")
    }
}
