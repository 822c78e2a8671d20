//! House checks: a user's Rhai script, run once for each display, which can add findings.

use std::collections::HashMap;
use std::io::{ErrorKind, Read};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use rhai::{Array, Dynamic, Engine, EvalAltResult, Scope};

use super::{CrossReferences, DisplayUse, TagUse};
use crate::check::{Place, Problem};
use crate::{Finding, Project, Severity, Tag, quote};

const LONGEST_SOURCE: usize = 64 * 1024;
/// For each display, and for each of its references on top of that.
const OPERATIONS: u64 = 200_000;
const OPERATIONS_A_REFERENCE: u64 = 1000;
const MOST_FINDINGS: usize = 100_000;
const LONGEST_MESSAGE: usize = 1000;

type Outcome = Result<(), Box<EvalAltResult>>;

pub struct HouseChecks {
    file: String,
    source: String,
}

#[derive(Default)]
struct References {
    tags: Vec<TagUse>,
    children: Vec<DisplayUse>,
    parents: Vec<DisplayUse>,
}

/// The script's `display`. It is no Rhai map, so that a misspelt property is an error.
#[derive(Clone)]
struct Checked(String, Arc<References>);

struct Run {
    display: Place,
    findings: Vec<Problem>,
}

impl HouseChecks {
    /// In the project's folder.
    pub const FILE: &str = "checks.rhai";

    pub const EXAMPLE: &str = r#"// Runs once for each display. See "House checks" in the manual.
if !display.is_symbol && display.parents.is_empty() {
    warning("nothing leads to this display");
}
for used in display.tags {
    if used.how == "command" && used.exists && used.description == "" {
        warning(`${used.path} is commanded, but has no description`, used);
    }
}
"#;

    pub fn new(file: &str, source: &str) -> Self {
        Self { file: file.to_owned(), source: source.trim_start_matches('\u{FEFF}').to_owned() }
    }

    /// `None` when there is no such file.
    pub fn read(path: &Path) -> Result<Option<Self>, Finding> {
        let (file, mut source) = (path.to_string_lossy(), String::new());
        let read = std::fs::File::open(path)
            .and_then(|opened| opened.take(LONGEST_SOURCE as u64 + 1).read_to_string(&mut source));
        match read {
            Ok(_) => Ok(Some(Self::new(&file, &source))),
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
            Err(cause) => Err(Finding::new(Severity::Error, &file, None, cause.to_string())),
        }
    }

    /// Adds what it finds to `found`. A script that fails adds nothing.
    pub fn run(&self, found: &mut CrossReferences) -> Result<(), Finding> {
        let fault = |line, cause: String| Finding::new(Severity::Error, &self.file, line, cause);
        if self.source.len() > LONGEST_SOURCE {
            return Err(fault(None, format!("a script is at most {LONGEST_SOURCE} bytes long")));
        }
        let run = Arc::new(Mutex::new(Run { display: Place::Settings, findings: Vec::new() }));
        let mut engine = confined_engine();
        offer_references(&mut engine, &Arc::new(found.project.clone()));
        offer_findings(&mut engine, &run);
        let scope_of = |display: Dynamic| {
            let mut scope = Scope::new();
            scope.push_dynamic("display", display);
            scope
        };
        let program = engine
            .compile_with_scope(&scope_of(Dynamic::UNIT), &self.source)
            .map_err(|cause| fault(cause.position().line(), cause.err_type().to_string()))?;
        let mut by_display = references_by_display(found);
        for name in found.project.displays.keys() {
            let own = by_display.remove(name.as_str()).unwrap_or_default();
            let count = own.tags.len() + own.children.len() + own.parents.len();
            engine.set_max_operations(OPERATIONS + OPERATIONS_A_REFERENCE * count as u64);
            locked(&run).display = Place::Display(name.clone());
            let scope = &mut scope_of(Dynamic::from(Checked(name.clone(), Arc::new(own))));
            engine.run_ast_with_scope(scope, &program).map_err(|cause| {
                let (line, cause) = describe(*cause);
                fault(line, format!("{cause}, for the display {}", quote(name)))
            })?;
        }
        found.findings.append(&mut locked(&run).findings);
        Ok(())
    }
}

fn locked(run: &Mutex<Run>) -> std::sync::MutexGuard<'_, Run> {
    run.lock().unwrap_or_else(PoisonError::into_inner)
}

fn references_by_display(found: &CrossReferences) -> HashMap<&str, References> {
    let mut all: HashMap<&str, References> = HashMap::new();
    for each in &found.tags {
        if let Some(name) = each.place.display() {
            all.entry(name).or_default().tags.push(each.clone());
        }
    }
    for each in &found.displays {
        all.entry(&each.display).or_default().parents.push(each.clone());
        if let Some(name) = each.place.display() {
            all.entry(name).or_default().children.push(each.clone());
        }
    }
    all
}

/// The innermost line that is known, and the cause.
fn describe(mut fault: EvalAltResult) -> (Option<usize>, String) {
    let line = fault.take_position().line();
    let cause = match fault {
        EvalAltResult::ErrorInFunctionCall(_, _, inner, _) => {
            let (inner_line, cause) = describe(*inner);
            return (inner_line.or(line), cause);
        }
        EvalAltResult::ErrorRuntime(message, _) => message.to_string(),
        EvalAltResult::ErrorTooManyOperations(_) => "it ran for too long and was stopped".into(),
        EvalAltResult::ErrorDataTooLarge(..) | EvalAltResult::ErrorTooManyVariables(_) => {
            "it used too much memory and was stopped".into()
        }
        other => other.to_string(),
    };
    (line, cause)
}

/// It can reach no file or module. Its limits on data are wider than a display script's, since one
/// display may have very many references.
fn confined_engine() -> Engine {
    let mut engine = crate::expr::confined_engine();
    engine.set_max_string_size(1 << 20).set_max_array_size(1 << 20).set_max_map_size(100_000);
    engine.disable_symbol("import");
    engine
}

fn array<T: Clone + Send + Sync + 'static>(all: &[T]) -> Array {
    all.iter().cloned().map(Dynamic::from).collect()
}

fn offer_references(engine: &mut Engine, project: &Arc<Project>) {
    let text = |name: &Option<Arc<str>>| name.as_deref().unwrap_or_default().to_owned();
    engine
        .register_type_with_name::<Checked>("display")
        .register_get("name", |it: &mut Checked| it.0.clone())
        .register_get("tags", |it: &mut Checked| array(&it.1.tags))
        .register_get("children", |it: &mut Checked| array(&it.1.children))
        .register_get("parents", |it: &mut Checked| array(&it.1.parents))
        .register_type_with_name::<TagUse>("tag reference")
        .register_get("path", |it: &mut TagUse| it.tag.to_string())
        .register_get("exists", |it: &mut TagUse| it.exists)
        .register_get("how", |it: &mut TagUse| it.usage.to_string())
        .register_get("through", move |it: &mut TagUse| text(&it.through))
        .register_type_with_name::<DisplayUse>("display reference")
        .register_get("child", |it: &mut DisplayUse| it.display.to_string())
        .register_get("parent", |it: &mut DisplayUse| it.place.name().to_owned())
        .register_get("kind", |it: &mut DisplayUse| it.place.noun().to_owned())
        .register_get("exists", |it: &mut DisplayUse| it.exists)
        .register_get("how", |it: &mut DisplayUse| it.way.to_string())
        .register_get("through", move |it: &mut DisplayUse| text(&it.through));
    type Getter<T> = (&'static str, fn(&T) -> Dynamic);
    let of_display: [Getter<crate::display::Display>; 5] = [
        ("is_symbol", |it| it.is_symbol.into()),
        ("description", |it| it.description.as_str().into()),
        ("folder", |it| it.folder.as_ref().map_or("", |folder| folder.as_str()).into()),
        ("width", |it| i64::from(it.width).into()),
        ("height", |it| i64::from(it.height).into()),
    ];
    for (name, get) in of_display {
        let project = project.clone();
        engine.register_get(name, move |it: &mut Checked| {
            project.displays.get(&it.0).map_or(Dynamic::UNIT, |display| get(display))
        });
    }
    let of_tag: [Getter<Tag>; 7] = [
        ("type", |it| it.kind.word().into()),
        ("description", |it| it.description.as_str().into()),
        ("unit", |it| it.unit.as_str().into()),
        ("device", |it| it.device.as_str().into()),
        ("is_logged", |it| it.log.into()),
        ("alarms", |it| (it.alarms.len() as i64).into()),
        ("interlocks", |it| (it.interlocks.len() as i64).into()),
    ];
    for (name, get) in of_tag {
        let project = project.clone();
        engine.register_get(name, move |it: &mut TagUse| {
            get(&project.tag(&it.tag).unwrap_or_default())
        });
    }
}

fn offer_findings(engine: &mut Engine, run: &Arc<Mutex<Run>>) {
    for &severity in Severity::ALL {
        let run = run.clone();
        let add = move |message: &str, place: Option<&Place>| -> Outcome {
            let run = &mut *locked(&run);
            if run.findings.len() >= MOST_FINDINGS {
                return Err(format!("it made more than {MOST_FINDINGS} findings").into());
            }
            let message = message.chars().take(LONGEST_MESSAGE).collect::<String>();
            run.findings.push(Problem {
                severity,
                place: place.unwrap_or(&run.display).clone(),
                message: message.replace(char::is_control, " "),
            });
            Ok(())
        };
        let (plain, of_tag, name) = (add.clone(), add.clone(), severity.word());
        engine.register_fn(name, move |message: &str| plain(message, None));
        engine.register_fn(name, move |message: &str, at: TagUse| of_tag(message, Some(&at.place)));
        engine
            .register_fn(name, move |message: &str, at: DisplayUse| add(message, Some(&at.place)));
    }
}
