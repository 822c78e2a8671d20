//! Statements to Rhai, line for line. One that has no counterpart stays as a comment, over a call that fails.

use mimic_model::expr::{Script, string_literal};
use mimic_model::{TagType, quote};

use super::functions;
use super::lexer::Trouble;
use super::names::{path_of, plain};
use super::rhai::Writer;
use super::syntax::{Binary, Expr, Statement, Step, Unary};

const INDENT: &str = "    ";

pub(super) struct ScriptWriter<'a> {
    writer: Writer<'a>,
    source: &'a str,
    lines: Vec<String>,
    depth: usize,
    loops: usize,
    /// Where the last statement ended in the source.
    reached: usize,
    troubles: Vec<Trouble>,
}

pub(super) fn comment_lines(text: &str) -> impl Iterator<Item = String> {
    text.trim().lines().map(|line| format!("// {}", line.trim()).trim_end().to_owned())
}

pub(super) fn failing(what: &str) -> String {
    format!("untranslated({})", string_literal(&quote(what)))
}

pub(super) fn write<'a>(
    statements: &[Statement],
    source: &'a str,
    writer: Writer<'a>,
) -> (String, Vec<Trouble>) {
    let (lines, troubles) = Default::default();
    let mut script =
        ScriptWriter { writer, source, lines, depth: 0, loops: 0, reached: 0, troubles };
    // A variable outlives the block that declares it, which in Rhai it would not.
    statements.iter().for_each(|statement| script.hoist(statement, false));
    script.block(statements);
    (script.lines.join("\n"), script.troubles)
}

impl ScriptWriter<'_> {
    fn line(&mut self, text: impl AsRef<str>) {
        self.lines.push(INDENT.repeat(self.depth) + text.as_ref());
    }

    fn hoist(&mut self, statement: &Statement, is_nested: bool) {
        match &statement.what {
            Step::Dim(names, kind) if is_nested => self.declare(names, *kind),
            Step::If { yes, no, .. } => {
                yes.iter().chain(no).for_each(|inner| self.hoist(inner, true))
            }
            Step::For { body, .. } => body.iter().for_each(|inner| self.hoist(inner, true)),
            _ => {}
        }
    }

    fn declare(&mut self, names: &[String], kind: TagType) {
        let zero = match kind {
            TagType::Bool => "false",
            TagType::Int => "0",
            TagType::Float => "0.0",
            TagType::Text | TagType::Time => "\"\"",
        };
        for name in names {
            if self.writer.variables.contains_key(&name.to_lowercase()) {
                continue;
            }
            let plain = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
            let is_free = |own: &String| {
                self.writer.variables.values().all(|(taken, _)| taken != own)
                    && Script::compile(&format!("let {own} = 0;")).is_ok()
            };
            let spare = format!("local{}_{plain}", self.writer.variables.len() + 1);
            let own = Some(plain).filter(is_free).unwrap_or(spare);
            self.line(format!("let {own} = {zero};"));
            self.writer.variables.insert(name.to_lowercase(), (own, kind));
        }
    }

    fn block(&mut self, statements: &[Statement]) {
        for Statement { span, what } in statements {
            let (gap, text) = (
                self.source.get(self.reached..span.start).unwrap_or_default(),
                &self.source[span.clone()],
            );
            let has_lines = !self.lines.is_empty();
            if has_lines
                && gap
                    .split('\n')
                    .rev()
                    .skip(1)
                    .take(gap.matches('\n').count().saturating_sub(1))
                    .any(|line| line.trim().is_empty())
            {
                self.lines.push(String::new());
            }
            let ends_line = has_lines && !gap.contains('\n') && !text.contains('\n');
            self.reached = self.reached.max(span.end);
            match what {
                Step::Comment => {
                    for comment in comment_lines(&text[1..text.len() - 1]) {
                        match self.lines.last_mut().filter(|_| ends_line) {
                            Some(last) => last.extend([" ", &comment]),
                            None => self.line(comment),
                        }
                    }
                }
                Step::Dim(names, kind) => self.declare(names, *kind),
                Step::If { condition, yes, no } => self.branches("if", span, condition, yes, no),
                Step::For { counter, first, last, step, body } => {
                    let parts = self.loop_parts(counter, first, last, step);
                    let [start, test, next] = self.or_failing(span, parts, |call| {
                        [format!("{call};"), "false".into(), String::new()]
                    });
                    self.line(start);
                    self.line(format!("while {test} {{"));
                    self.loops += 1;
                    self.indented(body);
                    self.loops -= 1;
                    self.line(format!("{INDENT}{next}"));
                    self.line("}");
                }
                simple => {
                    let code = self.simple(simple);
                    let code = self.or_failing(span, code, |call| call);
                    self.line(code + ";");
                }
            }
        }
    }

    fn indented(&mut self, statements: &[Statement]) {
        self.depth += 1;
        self.block(statements);
        self.depth -= 1;
    }

    fn or_failing<T>(
        &mut self,
        span: &std::ops::Range<usize>,
        code: Result<T, String>,
        stand_in: impl FnOnce(String) -> T,
    ) -> T {
        code.unwrap_or_else(|cause| {
            let text = &self.source[span.clone()];
            self.troubles.push(Trouble { at: span.start, cause });
            comment_lines(text).for_each(|line| self.line(line));
            stand_in(failing(text))
        })
    }

    fn branches(
        &mut self,
        opening: &str,
        span: &std::ops::Range<usize>,
        condition: &Expr,
        yes: &[Statement],
        no: &[Statement],
    ) {
        let test = self.writer.typed(condition, TagType::Bool).map(|code| code.text);
        let test = self.or_failing(span, test, |call| call);
        self.line(format!("{opening} {test} {{"));
        self.indented(yes);
        match no {
            [Statement { span, what: Step::If { condition, yes, no } }] => {
                self.reached = span.end;
                return self.branches("} else if", span, condition, yes, no);
            }
            [] => {}
            _ => {
                self.line("} else {");
                self.indented(no);
            }
        }
        self.line("}");
    }

    /// A `while`, since the counter keeps its value after the loop, and the body may change it.
    fn loop_parts(
        &mut self,
        counter: &Expr,
        first: &Expr,
        last: &Expr,
        step: &Expr,
    ) -> Result<[String; 3], String> {
        let with = |operator, other: &Expr| {
            Expr::Binary(operator, counter.clone().into(), other.clone().into())
        };
        let start = self.assignment(counter, first)?;
        let mut test = |operator| {
            Ok::<_, String>(self.writer.code(&with(operator, last), TagType::Bool)?.text)
        };
        let (rising, falling) = (test(Binary::AtMost)?, test(Binary::AtLeast)?);
        let (test, next) = match step {
            Expr::Integer(_) | Expr::Real(_) => (rising, with(Binary::Add, step)),
            Expr::Unary(Unary::Minus, size)
                if matches!(**size, Expr::Integer(_) | Expr::Real(_)) =>
            {
                (falling, with(Binary::Subtract, size))
            }
            _ => {
                let size = self.writer.typed(step, TagType::Float)?.text;
                (format!("iif(({size}) < 0, {falling}, {rising})"), with(Binary::Add, step))
            }
        };
        Ok([start + ";", test, self.assignment(counter, &next)? + ";"])
    }

    fn simple(&mut self, step: &Step) -> Result<String, String> {
        match step {
            Step::Assign(target, value) => self.assignment(target, value),
            Step::Do(name, arguments) => self.call(name, arguments),
            Step::ExitFor if self.loops == 0 => Err("EXIT FOR stands outside a loop".to_owned()),
            Step::ExitFor => Ok("break".to_owned()),
            _ => Ok("return".to_owned()),
        }
    }

    fn call(&mut self, name: &str, arguments: &[Expr]) -> Result<String, String> {
        if let Some(own) = self.writer.own_function(name, arguments, TagType::Float)? {
            return Ok(own);
        }
        match (functions::command(name).or(functions::named(name)), arguments) {
            (Some(function), _) => self.writer.built_in(function, name, arguments),
            (_, [Expr::Name { name: subject, field: None }])
                if name.eq_ignore_ascii_case("Ack") =>
            {
                self.acknowledge(subject)
            }
            _ => Err(format!("the function {} has no counterpart", quote(name))),
        }
    }

    fn acknowledge(&mut self, name: &str) -> Result<String, String> {
        let group =
            self.writer.setting.application.group(name).filter(|_| !self.writer.is_tag(name));
        Ok(match group {
            _ if name.eq_ignore_ascii_case("$System") => "acknowledge_area(\"\")".to_owned(),
            Some(group) => format!("acknowledge_area({})", string_literal(&group.area)),
            None => {
                let (path, _) = self.writer.tag(&plain(name), TagType::Bool)?;
                format!("acknowledge({})", string_literal(path.as_str()))
            }
        })
    }

    fn assignment(&mut self, target: &Expr, value: &Expr) -> Result<String, String> {
        let Expr::Name { name, field } = target else { return self.store(target, value, None) };
        let is_on = matches!(value, Expr::Integer(1..));
        match field.as_ref().map(|field| field.to_lowercase()).as_deref() {
            None if is_on && name.eq_ignore_ascii_case("$ChangePassword") => {
                Ok("viewer(\"change-password\")".to_owned())
            }
            None | Some("value") => self.store(target, value, None),
            Some("ack") if is_on => self.acknowledge(name),
            Some("name") => self.point(target, value),
            Some(field) => match field.parse() {
                Ok(bit @ 0..32) => self.store(target, value, Some(bit)),
                _ => Err(format!("the dot field {} cannot be set here", quote(field))),
            },
        }
    }

    fn store(&mut self, target: &Expr, value: &Expr, bit: Option<u8>) -> Result<String, String> {
        let writer = &mut self.writer;
        let own = if let Expr::Name { name, .. } = target {
            writer.variables.get(&name.to_lowercase())
        } else {
            None
        };
        if let Some((variable, kind)) = own.cloned() {
            return Ok(match bit {
                Some(bit) => format!(
                    "{variable} = with_bit({variable}, {bit}, {})",
                    writer.typed(value, TagType::Bool)?.text
                ),
                None => format!("{variable} = {}", writer.typed(value, kind)?.text),
            });
        }
        let (path, tag) = writer.tag(target, TagType::Bool)?;
        let (code, guess) = match (bit, tag.map(|tag| tag.kind), value) {
            _ if tag.is_some_and(|tag| !tag.is_writable()) => {
                return Err(format!("{path} is read-only or disabled"));
            }
            (Some(bit), ..) => (
                format!(
                    "with_bit({{{path}}}, {bit}, {})",
                    writer.typed(value, TagType::Bool)?.text
                ),
                TagType::Int,
            ),
            (_, None, Expr::Integer(number @ (0 | 1))) => (number.to_string(), TagType::Bool),
            (_, Some(TagType::Bool), Expr::Integer(_)) => {
                (writer.typed(value, TagType::Bool)?.text, TagType::Bool)
            }
            (_, kind, _) => {
                let code = writer.code(value, kind.unwrap_or(TagType::Float))?;
                (code.text, code.kind.unwrap_or(TagType::Float))
            }
        };
        writer.tag(target, guess)?;
        Ok(format!("assign({}, {code})", string_literal(path.as_str())))
    }

    fn point(&mut self, target: &Expr, value: &Expr) -> Result<String, String> {
        let writer = &mut self.writer;
        let (path, tag) = writer.tag(target, TagType::Float)?;
        if tag.is_some_and(|tag| !tag.indirect) {
            return Err(format!("{path} is not an indirect tag, so its name cannot be set"));
        }
        writer.needs.indirect.push(path.clone());
        // As a reference, so that a rename and the cross references follow it.
        let name = match value {
            Expr::Text(name) if !name.contains(['.', ':']) && path_of(name).is_ok() => {
                format!(
                    "{{{}}}.path",
                    writer.tag(&plain(name), tag.map_or(TagType::Float, |tag| tag.kind))?.0
                )
            }
            Expr::Name { name, field: Some(field) } if field.eq_ignore_ascii_case("Name") => {
                format!("{{{}}}.path", writer.tag(&plain(name), TagType::Bool)?.0)
            }
            _ => writer.typed(value, TagType::Text)?.text,
        };
        Ok(format!("point({}, {name})", string_literal(path.as_str())))
    }
}
