//! A user's Rhai that reshapes tags and displays on their way in.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;
use std::sync::Arc;

use mimic_model::display::Display;
use mimic_model::{Finding, Project, Severity, Tag, TagPath, expr, quote, store};
use rayon::prelude::*;
use rhai::{AST, CallFnOptions, Dynamic, Engine};

use crate::read::text;
use crate::{Progress, Report, catalog};

/// For one tag or one display.
const MOST_OPERATIONS: u64 = 20_000_000;
const MOST_ELEMENTS: usize = 5_000_000;

#[derive(Clone)]
pub struct Transform {
    file: String,
    program: AST,
}

fn engine() -> Engine {
    let mut engine = expr::confined_engine();
    engine
        .set_max_operations(MOST_OPERATIONS)
        .set_max_array_size(MOST_ELEMENTS)
        .set_max_map_size(MOST_ELEMENTS);
    engine.set_max_string_size(64 << 20).on_print(|line| eprintln!("{line}"));
    engine
}

fn to_dynamic(value: toml::Value) -> Dynamic {
    match value {
        toml::Value::String(text) => text.into(),
        toml::Value::Integer(number) => number.into(),
        toml::Value::Float(number) => number.into(),
        toml::Value::Boolean(is_on) => is_on.into(),
        toml::Value::Datetime(time) => time.to_string().into(),
        toml::Value::Array(list) => Dynamic::from_array(list.into_iter().map(to_dynamic).collect()),
        toml::Value::Table(table) => Dynamic::from_map(
            table.into_iter().map(|(key, value)| (key.into(), to_dynamic(value))).collect(),
        ),
    }
}

/// `()` is a key or an element that is left out.
fn to_toml(value: Dynamic, depth: usize) -> Result<Option<toml::Value>, String> {
    let (value, kind) = (value.flatten(), "a value that a project cannot hold");
    Ok(Some(match (value.as_bool(), value.as_int(), value.as_float()) {
        _ if depth > 64 => return Err("the result nests too deeply".to_owned()),
        _ if value.is_unit() => return Ok(None),
        (Ok(is_on), ..) => is_on.into(),
        (_, Ok(number), _) => number.into(),
        (.., Ok(number)) => number.into(),
        _ if value.is_string() || value.is_char() => value.to_string().into(),
        _ if value.is_array() => {
            let each = value
                .into_array()?
                .into_iter()
                .filter_map(|each| to_toml(each, depth + 1).transpose());
            toml::Value::Array(each.collect::<Result<_, _>>()?)
        }
        _ => {
            let entries =
                value.try_cast::<rhai::Map>().ok_or(format!("the result has {kind}"))?.into_iter();
            let each = entries.filter_map(|(key, each)| {
                Some(to_toml(each, depth + 1).transpose()?.map(|each| (key.into(), each)))
            });
            toml::Value::Table(each.collect::<Result<_, _>>()?)
        }
    }))
}

/// A line of the script, if it is to blame, and the cause.
type Failure = (Option<usize>, String);

impl Transform {
    pub fn read(path: &Path) -> Result<Self, Finding> {
        Self::compile(
            &path.to_string_lossy(),
            &text::decode(&crate::source::read_named(path)?, None).content,
        )
    }

    pub fn compile(file: &str, source: &str) -> Result<Self, Finding> {
        let fault = |line, cause: String| Finding::new(Severity::Error, file, line, cause);
        let program = engine()
            .compile(source)
            .map_err(|cause| fault(cause.position().line(), cause.err_type().to_string()))?;
        let transform = Self { file: file.to_owned(), program };
        match transform.has("tag") || transform.has("display") {
            true => Ok(transform),
            false => Err(fault(
                None,
                "it has neither `fn tag(t)` nor `fn display(d)`; add one".to_owned(),
            )),
        }
    }

    fn has(&self, name: &str) -> bool {
        self.program
            .iter_functions()
            .any(|function| function.name == name && function.params.len() == 1)
    }

    /// `None` when the script drops it.
    fn call(
        &self,
        engine: &Engine,
        function: &str,
        given: toml::Table,
    ) -> Result<Option<toml::Table>, Failure> {
        let (options, scope) = (CallFnOptions::new().eval_ast(false), &mut rhai::Scope::new());
        let result = engine.call_fn_with_options::<Dynamic>(
            options,
            scope,
            &self.program,
            function,
            (to_dynamic(given.into()),),
        );
        let result = result.map_err(|fault| {
            let mut inner = *fault;
            while let rhai::EvalAltResult::ErrorInFunctionCall(_, _, cause, _) = inner {
                inner = *cause;
            }
            (inner.take_position().line(), inner.to_string())
        })?;
        match to_toml(result, 0).map_err(|cause| (None, cause))? {
            Some(toml::Value::Table(table)) => Ok(Some(table)),
            Some(toml::Value::Boolean(false)) => Ok(None),
            _ => Err((
                None,
                format!(
                    "`fn {function}` must end in the map that it was given, or in false to drop it"
                ),
            )),
        }
    }

    fn tag(
        &self,
        engine: &Engine,
        path: &TagPath,
        old: &Tag,
    ) -> Result<Option<(TagPath, Tag)>, Failure> {
        let plain = |cause: String| (None, cause);
        let mut given = toml::Table::try_from(old).map_err(|cause| plain(cause.to_string()))?;
        given.insert("path".to_owned(), path.as_str().into());
        // So that a script can test them without asking whether they are there.
        for key in ["description", "unit", "device", "read", "write", "area"] {
            given.entry(key).or_insert("".into());
        }
        let Some(mut table) = self.call(engine, "tag", given)? else { return Ok(None) };
        let path: TagPath = table
            .remove("path")
            .and_then(|path| path.as_str().map(str::parse))
            .unwrap_or(Ok(path.clone()))
            .map_err(plain)?;
        let mut tag: Tag =
            table.try_into().map_err(|cause: toml::de::Error| plain(cause.message().to_owned()))?;
        if let Some(stray) = tag.unknown.keys().find(|key| !old.unknown.contains_key(*key)) {
            return Err(plain(format!("a tag has no {}", quote(stray))));
        }
        tag.initial = tag
            .initial
            .take()
            .map(|initial| initial.convert(tag.kind))
            .transpose()
            .map_err(plain)?;
        Ok(Some((catalog::tag_path(path.levels()).map_err(plain)?, tag)))
    }

    /// It goes through the text of its file, so the script sees the keys that the manual has.
    fn display(
        &self,
        engine: &Engine,
        name: &str,
        display: &Arc<Display>,
    ) -> Result<Option<(String, Arc<Display>)>, Failure> {
        let plain = |cause: &dyn std::fmt::Display| {
            (None, cause.to_string().lines().last().unwrap_or_default().to_owned())
        };
        let alone =
            Project { displays: [(name.to_owned(), display.clone())].into(), ..Project::default() };
        let mut files = store::to_files(&alone).map_err(|cause| plain(&cause))?;
        let Some((_, bytes)) = files.iter_mut().find(|(file, _)| file.contains('/')) else {
            return Ok(None);
        };
        let mut given: toml::Table = toml::from_slice(bytes).map_err(|cause| plain(&cause))?;
        given.entry("object").or_insert(toml::Value::Array(Vec::new()));
        let Some(table) = self.call(engine, "display", given)? else { return Ok(None) };
        *bytes = toml::to_string(&table).map_err(|cause| plain(&cause))?.into_bytes();
        match store::from_files(&files) {
            Ok((mut read, _)) => Ok(read.displays.pop_first()),
            Err(store::StoreError::Unreadable(findings)) => Err(plain(&findings[0].message)),
            Err(cause) => Err(plain(&cause)),
        }
    }

    fn fault(&self, subject: impl std::fmt::Display, (line, cause): Failure) -> Finding {
        Finding::new(
            Severity::Error,
            &self.file,
            line,
            format!("for {subject}: {cause}; nothing is imported until it is mended"),
        )
    }

    pub(crate) fn apply(
        &self,
        tags: BTreeSet<TagPath>,
        project: &mut Project,
        report: &mut Report,
        progress: &Progress,
    ) -> Result<(), Finding> {
        let (engine, stage) =
            (engine(), progress.stage("Transforming", tags.len() + report.imported.len()));
        let given: Vec<_> = tags
            .iter()
            .filter(|_| self.has("tag"))
            .filter_map(|path| Some((path, project.tags.remove(path)?)))
            .collect();
        let each = |(path, tag): &(&TagPath, Tag)| {
            stage.advance();
            self.tag(&engine, path, tag).map_err(|failure| self.fault(path, failure))
        };
        let (results, mut sources): (Vec<_>, _) =
            (given.par_iter().map(each).collect(), BTreeMap::new());
        let mut moves = HashMap::new();
        for ((old, _), result) in given.iter().zip(results) {
            let Some((path, tag)) = result? else {
                report.tags -= 1;
                continue;
            };
            moves.extend((path != **old).then(|| ((*old).clone(), path.clone())));
            // A window that is imported after its tags finds them under their new names.
            if catalog::is_undeclared(&tag) && project.tags.contains_key(&path) {
                continue;
            } else if !tag.placeholder
                && let Some(other) = sources.insert(path.clone(), *old)
            {
                return Err(self.fault(old, (None, format!("{other} becomes {path} too"))));
            }
            project.tags.insert(path, tag);
        }
        mimic_model::rename::follow_tags(project, &moves);

        let imported = report.imported.iter().filter(|_| self.has("display"));
        let given: Vec<_> = imported
            .filter_map(|it| project.displays.get_key_value(&it.name))
            .map(|(name, it)| (name.clone(), it.clone()))
            .collect();
        let each = |(name, display): &(String, Arc<Display>)| {
            stage.advance();
            self.display(&engine, name, display).map_err(|failure| self.fault(quote(name), failure))
        };
        let (results, mut sources): (Vec<_>, _) =
            (given.par_iter().map(each).collect(), BTreeMap::new());
        for ((old, _), result) in given.iter().zip(results) {
            project.displays.remove(old);
            let Some((name, display)) = result? else {
                report.imported.retain(|display| display.name != *old);
                if project.settings.start_display == *old {
                    project.settings.start_display.clear();
                }
                continue;
            };
            project.displays.insert(old.clone(), display);
            if let Some(other) = sources.insert(name.clone(), old.clone()) {
                return Err(self.fault(
                    quote(old),
                    (None, format!("{} becomes {} too", quote(&other), quote(&name))),
                ));
            }
        }
        let moves =
            sources.into_iter().filter(|(new, old)| new != old).map(|(new, old)| (old, new));
        report.rename_displays(project, &moves.collect());
        Ok(())
    }
}
