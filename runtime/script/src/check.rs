//! Everything that is wrong with a project, the sources of its scripts and its templates included.

use mimic_model::automation::script_file;
use mimic_model::check::{self, Place, Problem};
use mimic_model::store::Sources;
use mimic_model::{Finding, Project, Severity, did_you_mean, expr, quote};
use rhai::{AST, ASTNode, Expr, FnCallExpr, Stmt};

use crate::worker::{compile, idle_engine};
use crate::{Fault, api, reports};

/// The functions whose first argument is one tag, which must exist.
const OF_ONE_TAG: [&str; 8] = [
    "tags::read",
    "tags::value",
    "tags::write",
    "tags::assign",
    "tags::wait",
    "tags::invoke",
    "history::read",
    "history::at",
];

fn first_text(call: &FnCallExpr) -> Option<&str> {
    if let Expr::StringConstant(text, _) = call.args.first()? { Some(text) } else { None }
}

fn call_fault(project: &Project, call: &FnCallExpr, makes_tags: bool) -> Option<String> {
    let module = Some(&call.namespace).filter(|it| !it.is_empty())?.root();
    let name = format!("{module}::{}", call.name);
    let Some(function) = api::function(&name) else {
        let is_ours = api::functions().any(|it| it.module() == Some(module));
        let hint = did_you_mean(&name, api::functions().map(|it| it.name()));
        return is_ours.then(|| format!("there is no function {name}{hint}"));
    };
    if !function.counts().contains(&call.args.len()) {
        return Some(format!("it is called as {}", function.signature));
    }
    match (name.as_str(), first_text(call)?) {
        (_, path) if module == "files" => {
            let folder = path.split(['/', '\\']).next().unwrap_or_default();
            let is_granted = project.settings.script_folders.contains_key(folder);
            (!is_granted).then(|| format!("the project grants no folder {}", quote(folder)))
        }
        ("scripts::run", script) => project.script(script).err(),
        ("reports::make" | "reports::save", report) => project.report(report).err(),
        (name, path) if OF_ONE_TAG.contains(&name) && !makes_tags => {
            path.parse().and_then(|path| project.existing_tag(&path)).err()
        }
        _ => None,
    }
}

fn source_faults(
    project: &Project,
    program: &AST,
    makes_tags: bool,
) -> Vec<(String, Option<usize>)> {
    let own: Vec<_> = api::functions().filter_map(|it| it.bare_name()).collect();
    let mut faults: Vec<_> = expr::unknown_call(program, &own).into_iter().collect();
    program.walk(&mut |path: &[ASTNode<'_>]| {
        let (fault, at) = match path.last() {
            Some(ASTNode::Expr(Expr::FnCall(call, at)) | ASTNode::Stmt(Stmt::FnCall(call, at))) => {
                (call_fault(project, call, makes_tags), at)
            }
            Some(ASTNode::Stmt(Stmt::Import(import, at))) => match &import.0 {
                Expr::StringConstant(name, _) => (project.script(name).err(), at),
                _ => return true,
            },
            _ => return true,
        };
        faults.extend(fault.map(|fault| (fault, at.line())));
        true
    });
    faults
}

/// The calls of functions that an imported script lacks.
fn library_faults(
    engine: &rhai::Engine,
    project: &Project,
    program: &AST,
) -> Vec<(String, Option<usize>)> {
    let (mut libraries, mut faults) = (std::collections::BTreeMap::new(), Vec::new());
    program.walk(&mut |path: &[ASTNode<'_>]| {
        if let Some(ASTNode::Stmt(Stmt::Import(import, _))) = path.last()
            && let Expr::StringConstant(name, _) = &import.0
            && let Some(library) =
                project.scripts.get(name.as_str()).and_then(|it| compile(engine, name, it).ok())
        {
            libraries.insert(import.1.name.to_string(), library);
        } else if let Some(
            ASTNode::Expr(Expr::FnCall(call, at)) | ASTNode::Stmt(Stmt::FnCall(call, at)),
        ) = path.last()
            && let Some(library) = Some(&call.namespace)
                .filter(|it| it.path.len() == 1)
                .and_then(|it| libraries.get(it.root()))
            && !library
                .iter_functions()
                .any(|it| it.name == call.name.as_str() && it.params.len() == call.args.len())
        {
            let name = library.source().unwrap_or_default();
            faults.push((
                format!(
                    "{name} has no function {} that takes {} arguments",
                    call.name,
                    call.args.len()
                ),
                at.line(),
            ));
        }
        true
    });
    faults
}

/// `args.name`, where the script has parameters and that is none of them.
fn argument_faults(project: &Project, file: &str, program: &AST) -> Vec<(String, Option<usize>)> {
    let script = project
        .settings
        .scripts
        .iter()
        .find(|(name, it)| script_file(name) == file && !it.parameters.is_empty());
    let (Some((_, script)), mut faults) = (script, Vec::new()) else { return Vec::new() };
    let known = || script.parameters.iter().map(|it| it.name.as_str());
    program.walk(&mut |path: &[ASTNode<'_>]| {
        if let Some(ASTNode::Expr(Expr::Dot(parts, _, at))) = path.last()
            && let (Expr::Variable(variable, ..), Expr::Property(property, _)) =
                (&parts.lhs, &parts.rhs)
            && variable.1 == "args"
            && known().all(|name| name != property.2.as_str())
        {
            faults.push((
                format!("it has no parameter {}{}", property.2, did_you_mean(&property.2, known())),
                at.line(),
            ));
        }
        true
    });
    faults
}

/// All that can be told of a source without running it.
fn faults(engine: &rhai::Engine, project: &Project, file: &str, source: &str) -> Vec<Fault> {
    let located = |(message, line): (String, _)| Fault { line, ..Fault::of(file, message) };
    match compile(engine, file, source) {
        Err(fault) => vec![fault],
        Ok(program) => {
            let makes_tags = project
                .scripts
                .values()
                .map(|it| &**it)
                .chain([source])
                .any(|it| it.contains("tags::create"));
            let mut faults = source_faults(project, &program, makes_tags);
            faults.extend(library_faults(engine, project, &program));
            faults.extend(argument_faults(project, file, &program));
            faults.sort_by_key(|(_, line)| *line);
            faults.into_iter().map(located).collect()
        }
    }
}

/// The first.
pub fn syntax_fault(project: &Project, file: &str, source: &str) -> Option<Fault> {
    faults(&idle_engine(), project, file, source).into_iter().next()
}

pub fn problems(project: &Project) -> Vec<Problem> {
    let mut problems = check::problems(project);
    let mut add = |place: Place, cause: String| {
        let message = format!("{} {}: {cause}", place.noun(), quote(place.name()));
        problems.push(Problem { severity: Severity::Error, place, message });
    };
    let engine = std::cell::LazyCell::new(idle_engine);
    for (name, source) in &project.scripts {
        for fault in faults(&engine, project, &script_file(name), source) {
            add(Place::Script(name.clone(), fault.line.or(Some(1))), fault.message);
        }
    }
    for name in project.reports.keys() {
        reports::faults(project, name)
            .into_iter()
            .for_each(|it| add(Place::Report(name.clone()), it));
    }
    problems
}

/// Each with its file and line.
pub fn findings(project: &Project, sources: &Sources) -> Vec<Finding> {
    problems(project).iter().map(|problem| problem.locate(sources)).collect()
}
