//! QuickScript to Rhai: `lexer` makes tokens, `parser` a tree, and `rhai` the code.

mod functions;
mod lexer;
mod parser;
mod rhai;
mod syntax;

use mimic_model::{TagPath, TagType, quote};

use crate::catalog::{self, Catalog, is_undeclared};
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

#[derive(Debug)]
pub struct Translation {
    pub code: String,
    /// The tags that it names, and the type that each seems to have.
    pub uses: Vec<(TagPath, TagType)>,
}

pub fn translate(source: &str, wanted: Use, catalog: &Catalog<'_>) -> Result<Translation, String> {
    let is_declared = |name: &str| {
        let found = path_of(name).and_then(|path| catalog.find(&path));
        found.is_ok_and(|found| found.is_some_and(|(_, tag)| !is_undeclared(tag)))
    };
    let tree = parser::expression(lexer::tokens(source, &is_declared)?)?;
    rhai::translate(&tree, wanted, catalog)
}

/// The tag that a link writes to. Nothing can be subtracted there, so `a-b` is always a name.
pub fn target(source: &str, catalog: &Catalog<'_>) -> Result<TagPath, String> {
    match parser::expression(lexer::tokens(source, &|_| true)?)? {
        Expr::Name { name, field }
            if field.as_ref().is_none_or(|field| field.eq_ignore_ascii_case("Value")) =>
        {
            let path = path_of(&name)?;
            Ok(catalog.find(&path)?.map_or(path, |(found, _)| found.clone()))
        }
        _ => Err("only a whole tag can be written to".to_owned()),
    }
}

fn path_of(name: &str) -> Result<TagPath, String> {
    if name.starts_with('$') {
        return Err(format!("the system tag {} has no counterpart yet", quote(name)));
    }
    catalog::tag_path(name.split('\\'))
}

#[cfg(test)]
mod tests;
