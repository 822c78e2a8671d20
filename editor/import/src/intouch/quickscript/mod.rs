//! QuickScript to Rhai: `lexer` makes tokens, `parser` and `statements` a tree, and `rhai` and `script` the code.

mod functions;
mod lexer;
mod names;
mod parser;
mod rhai;
mod script;
mod statements;
mod syntax;

use mimic_model::expr::Script;
use mimic_model::{TagPath, TagType};

use super::application::{Application, Needs, TagUse};
use crate::limits;
pub use lexer::Trouble;
pub use names::{ALARMS, alarm_is_active, path_of};
use rhai::Writer;
use syntax::Expr;

/// What an expression's result is wanted as. It suggests the type of an undeclared tag.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Use {
    Condition,
    /// The opposite of the condition.
    Negation,
    Number,
    Text,
}

/// Where some source stands.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub application: &'a Application<'a>,
    /// On the screen, of the object that it belongs to.
    pub object_centre: Option<kurbo::Point>,
}

/// What a link writes to.
pub struct Target {
    pub path: TagPath,
    pub bit: Option<u8>,
}

impl<'a> Setting<'a> {
    fn writer(self, needs: &'a mut Needs) -> Writer<'a> {
        Writer { setting: self, needs, variables: Default::default() }
    }

    pub fn expression(
        self,
        source: &str,
        wanted: Use,
        needs: &'a mut Needs,
    ) -> Result<String, String> {
        let mut writer = self.writer(needs);
        let lexed = lexer::lex(source, limits::EXPRESSION_TOKENS, &|name| writer.is_tag(name));
        writer.expression(&parser::expression(lexed.map_err(|trouble| trouble.cause)?)?, wanted)
    }

    /// Nothing can be subtracted there, so `a-b` is always a name.
    pub fn target(
        self,
        source: &str,
        guess: TagType,
        needs: &'a mut Needs,
    ) -> Result<Target, String> {
        let lexed = lexer::lex(source, limits::EXPRESSION_TOKENS, &|_| true);
        let tree = parser::expression(lexed.map_err(|trouble| trouble.cause)?)?;
        let bit = match &tree {
            Expr::Name { field: Some(field), .. } if !field.eq_ignore_ascii_case("Value") => Some(
                field
                    .parse()
                    .ok()
                    .filter(|bit| *bit < 32)
                    .ok_or("only a tag or one of its bits can stand here")?,
            ),
            _ => None,
        };
        let (path, _) =
            self.writer(needs).tag(&tree, if bit.is_some() { TagType::Int } else { guess })?;
        Ok(Target { path, bit })
    }

    /// It always gives a script that compiles. With any trouble, that fails when it gets there.
    pub fn script(self, source: &'a str, needs: &'a mut Needs) -> (String, Vec<Trouble>) {
        let writer = self.writer(needs);
        let tree = lexer::lex(source, limits::SCRIPT_TOKENS, &|name| writer.is_tag(name))
            .and_then(statements::script);
        let written = tree.and_then(|tree| {
            let (code, troubles) = script::write(&tree, source, writer);
            let unfit =
                |cause| Trouble { at: 0, cause: format!("its translation cannot be run: {cause}") };
            Script::compile(&code).map_err(unfit).map(|_| (code, troubles))
        });
        written.unwrap_or_else(|trouble| {
            let shown = &source[..source.floor_char_boundary(limits::PLACEHOLDER_BYTES)];
            let call =
                script::failing(source[trouble.at..].lines().next().unwrap_or_default()) + ";";
            (
                script::comment_lines(shown).chain([call]).collect::<Vec<_>>().join("\n"),
                vec![trouble],
            )
        })
    }
}

#[cfg(test)]
mod script_tests;
#[cfg(test)]
mod tests;
