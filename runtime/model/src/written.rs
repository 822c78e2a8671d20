//! Names in source text that the expression scanner does not offer: relative paths, and the quoted
//! arguments of scripts, functions over time and SQL.

use std::ops::Range;

use crate::TagPath;
use crate::expr::rewrite_paths;

/// The functions of a script whose first argument names a tag, and those whose first names a display.
pub(crate) const TAG_CALLS: &[&str] = &["write", "assign", "point", "acknowledge"];
pub(crate) const DISPLAY_CALLS: &[&str] = &["open", "open_centered", "move_window", "close"];

/// Gives what is to stand in place of a name as written, or `None` to leave it.
pub(crate) type Respell<'a> = &'a mut dyn FnMut(&str) -> Option<String>;

/// `ranges` are in order, and apart.
fn respell(source: &mut String, ranges: Vec<Range<usize>>, new: Respell<'_>) {
    for range in ranges.into_iter().rev() {
        if let Some(new) = new(&source[range.clone()]) {
            source.replace_range(range, &new);
        }
    }
}

pub(crate) fn is_relative(written: &str) -> bool {
    matches!(written.split('/').next(), Some("." | ".."))
}

/// `{./x}` and `{?../x}`.
pub(crate) fn relative_paths(source: &mut String, new: Respell<'_>) {
    let inside = |(at, _): (usize, &str)| {
        let start = at + 1 + usize::from(source[at + 1..].starts_with('?'));
        let end = start + source[start..].find(['{', '}'])?;
        (source[end..].starts_with('}') && is_relative(&source[start..end])).then_some(start..end)
    };
    let ranges = source.match_indices('{').filter_map(inside).collect();
    respell(source, ranges, new);
}

/// What is between the marks of each string, outside comments and references.
fn strings(source: &str) -> Vec<Range<usize>> {
    let (mut found, mut at) = (Vec::new(), 0);
    while let Some(next) = source[at..].chars().next() {
        let rest = &source[at..];
        let past = |end: &str| rest.find(end).map_or(rest.len(), |found| found + end.len());
        at += match next {
            '"' | '\'' | '`' => {
                let mut is_escaped = false;
                let is_end = |c: char| {
                    let ends = c == next && !is_escaped;
                    is_escaped = c == '\\' && !is_escaped;
                    ends
                };
                let Some(length) = rest[1..].find(is_end) else { break };
                found.push(at + 1..at + 1 + length);
                length + 2
            }
            '/' if rest.starts_with("//") => past("\n"),
            '/' if rest.starts_with("/*") => past("*/"),
            '{' if rest[1..].starts_with(['/', '.', '?', '$', '@']) && !rest.starts_with("{//") => {
                past("}")
            }
            other => other.len_utf8(),
        };
    }
    found
}

/// The name before the bracket that `before` ends with, with any dots in it.
fn called(before: &str) -> Option<&str> {
    let name = before.trim_end().strip_suffix('(')?.trim_end();
    name.rsplit(|c: char| !c.is_alphanumeric() && !matches!(c, '_' | '.')).next()
}

fn is_whole_argument(source: &str, string: &Range<usize>) -> bool {
    source[string.end + 1..].trim_start().starts_with([',', ')'])
        && !source[string.clone()].contains("${")
}

/// The first argument of each call of `functions`, where that is a plain string. Gives whether all are.
pub(crate) fn first_arguments(source: &mut String, functions: &[&str], new: Respell<'_>) -> bool {
    if !functions.iter().any(|function| source.contains(function)) {
        return true;
    }
    let is_called = |before: &str| called(before).is_some_and(|name| functions.contains(&name));
    let mut ranges = strings(source);
    let is_call = |&(at, _): &(usize, &str)| {
        is_called(&source[..=at])
            && !source[at + 1..].trim_start().starts_with(')')
            && !ranges.iter().any(|string| string.contains(&at))
            && !source[..at].rsplit('\n').next().is_some_and(|line| line.contains("//"))
    };
    let calls = source.match_indices('(').filter(is_call).count();
    ranges.retain(|string| {
        is_called(&source[..string.start - 1]) && is_whole_argument(source, string)
    });
    let are_plain = ranges.len() >= calls;
    respell(source, ranges, &mut escaped(new));
    are_plain
}

/// Every path in a calculation, or in the expression of an alarm or an interlock.
pub(crate) fn formula_paths(source: &mut String, new: Respell<'_>) {
    if source.is_empty() {
        return;
    }
    // Absolute ones first: a relative one may become absolute, and must not be changed twice.
    rewrite_paths(source, &mut |path| new(path.as_str()));
    relative_paths(source, new);
    if source.contains("func.") {
        let mut ranges = strings(source);
        ranges.retain(|string| {
            let (before, inside) = (source[..string.start - 1].trim_end(), &source[string.clone()]);
            (called(before).is_some_and(|name| name.starts_with("func."))
                || ["ref:", "group:", "expr:"].iter().any(|name| before.ends_with(name)))
                && (inside.starts_with('/') || is_relative(inside))
        });
        let with_marks = ranges.into_iter().map(|it| it.start - 1..it.end + 1).collect();
        respell(source, with_marks, &mut |quoted| {
            let (mark, path) = (&quoted[..1], new(&quoted[1..quoted.len() - 1])?);
            // A function's quotes have no escapes.
            Some(match path.contains(['"', '\'', '\\']) {
                true => format!("{{{path}}}"),
                false => format!("{mark}{path}{mark}"),
            })
        });
    }
}

/// The part of a tag path or a pattern that names a tag or a folder for certain.
fn fixed_part(written: &str) -> &str {
    let open = [written.find(['*', '?']), written.find("${")].into_iter().flatten().min();
    let fixed = open.map_or(Some(written), |at| Some(written[..at].rsplit_once('/')?.0));
    fixed.unwrap_or_default().trim_end_matches('/')
}

pub(crate) fn pattern_path(pattern: &mut String, new: Respell<'_>) {
    let fixed = 0..fixed_part(pattern).len();
    respell(pattern, vec![fixed], new);
}

/// The strings of an engine script that start as a tag path does, after any `v:` or `g:`.
pub(crate) fn script_patterns(source: &str) -> Vec<Range<usize>> {
    let after_kind = |string: Range<usize>| {
        let is_filter = ["v:", "g:"].iter().any(|kind| source[string.clone()].starts_with(kind));
        string.start + 2 * usize::from(is_filter)..string.end
    };
    let strings = strings(source).into_iter().map(after_kind);
    strings.filter(|it| it.len() > 1 && source[it.clone()].starts_with('/')).collect()
}

pub(crate) fn script_paths(source: &mut String, new: Respell<'_>) {
    let fixed = |it: Range<usize>| it.start..it.start + fixed_part(&source[it]).len();
    let ranges = script_patterns(source).into_iter().map(fixed).collect();
    respell(source, ranges, &mut escaped(new));
}

/// Gives `new` to the strings that are `old` and follow one of `leads`, such as `import`.
pub(crate) fn script_names(source: &mut String, leads: &[&str], old: &str, new: &str) {
    let mut ranges = strings(source);
    ranges.retain(|it| leads.iter().any(|lead| source[..it.start - 1].trim_end().ends_with(lead)));
    respell(source, ranges, &mut |name| (name == old).then(|| new.to_owned()));
}

/// For what stands in a Rhai string.
fn escaped(new: Respell<'_>) -> impl FnMut(&str) -> Option<String> {
    move |written| {
        let name = new(&written.replace("\\\"", "\"").replace("\\\\", "\\"))?;
        Some(name.replace('\\', "\\\\").replace('"', "\\\""))
    }
}

/// What is between the marks of each string in SQL.
pub(crate) fn query_strings(query: &str) -> Vec<Range<usize>> {
    let marks: Vec<_> = query.match_indices('\'').map(|(at, _)| at).collect();
    let mut ranges: Vec<Range<usize>> = Vec::new();
    for pair in marks.chunks_exact(2) {
        match ranges.last_mut() {
            // A doubled mark is part of the string.
            Some(last) if last.end + 1 == pair[0] => last.end = pair[1],
            _ => ranges.push(pair[0] + 1..pair[1]),
        }
    }
    ranges
}

/// The strings of a query that are a path, such as `'/a/b'`, or all of a folder, such as `'/a/%'`.
/// `new` is told which.
pub(crate) fn query_paths(
    query: &mut String,
    new: &mut dyn FnMut(&TagPath, bool) -> Option<TagPath>,
) {
    let ranges = query_strings(query);
    respell(query, ranges, &mut |written| {
        let (path, pattern) = written.strip_suffix("/%").map_or((written, ""), |path| (path, "/%"));
        let path = new(&path.replace("''", "'").parse().ok()?, !pattern.is_empty())?;
        Some(path.as_str().replace('\'', "''") + pattern)
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_plain_first_argument_is_a_name() {
        let mut source = "open( \"A\" ); reopen(\"A\"); // open(\"A\")\nprint(\"open(x)\")".into();
        assert!(first_arguments(&mut source, DISPLAY_CALLS, &mut |name| Some(format!(
            "\"{name}\""
        ))));
        assert_eq!(
            source,
            "open( \"\\\"A\\\"\" ); reopen(\"A\"); // open(\"A\")\nprint(\"open(x)\")"
        );
        for computed in ["open(name)", "open(\"Bay \" + n)", "open(`Bay ${n}`)", "open(\"é"] {
            let never = &mut |name: &str| panic!("{name}");
            assert!(!first_arguments(&mut computed.into(), DISPLAY_CALLS, never), "{computed}");
        }
    }

    #[test]
    fn a_formula_names_tags_in_braces_and_in_the_quotes_of_a_function() {
        let mut source = "{/it's} + {?./b}.min + func.avg('/c', 5) + func.runtime(mode: :current, \
            ref: \"../d\") + len(\"/e\")"
            .to_owned();
        formula_paths(&mut source, &mut |path| Some(format!("{path}2")));
        assert_eq!(
            source,
            "{/it's2} + {?./b2}.min + func.avg('/c2', 5) + func.runtime(mode: :current, \
            ref: \"../d2\") + len(\"/e\")"
        );
    }

    #[test]
    fn a_query_names_tags_and_folders() {
        let mut query = "tag = '/it''s' OR tag LIKE '/a/%' OR tag LIKE '/%' OR x = 'a".to_owned();
        query_paths(&mut query, &mut |path, is_folder| path.join(&is_folder.to_string()).ok());
        assert_eq!(
            query,
            "tag = '/it''s/false' OR tag LIKE '/a/true/%' OR tag LIKE '/%' OR x = 'a"
        );
    }
}
