//! Tags to and from the tab-separated text that spreadsheets copy and paste.

use std::collections::BTreeMap;

use mimic_model::{Tag, TagPath, quote, system_tags};
use mimic_viewer::export::{guarded, unguarded};

use super::fields::{FIELDS, Field};

const PATH: &str = "Path";

/// From the root, with or without its first slash.
pub(crate) fn parse_path(text: &str) -> Result<TagPath, String> {
    match TagPath::root().join(text.trim())? {
        path if path.is_root() => Err("give a path, such as /pumps/P-101/speed".to_owned()),
        path if system_tags::is_system(&path) => {
            Err(format!("{path} is among the system's own tags"))
        }
        path => Ok(path),
    }
}

pub(super) fn to_text<'a>(tags: impl Iterator<Item = (&'a TagPath, &'a Tag)>) -> String {
    let quoted = |cell: String| {
        if cell.contains(['\t', '\n', '\r', '"']) {
            format!("\"{}\"", cell.replace('"', "\"\""))
        } else {
            cell
        }
    };
    let line = |first: &str, cells: [String; FIELDS.len()]| {
        format!("{}\t{}\n", quoted(first.to_owned()), cells.map(guarded).map(quoted).join("\t"))
    };
    let rows =
        tags.map(|(path, tag)| line(path.as_str(), FIELDS.map(|(field, ..)| field.get(tag))));
    [line(PATH, FIELDS.map(|(_, heading, ..)| heading.to_owned()))]
        .into_iter()
        .chain(rows)
        .collect()
}

/// The tags that pasting would make or change. Under a row of headings with Path among them, each
/// row names its tag. Otherwise the cells go into `column` and those after it, down `rows`; with no
/// `column`, they start with a path.
pub(super) fn from_text(
    text: &str,
    tags: &BTreeMap<TagPath, Tag>,
    column: Option<Field>,
    rows: &[TagPath],
) -> Result<Vec<(TagPath, Tag)>, String> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(b'\t')
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut records: Vec<_> =
        reader.records().collect::<Result<_, _>>().map_err(|cause| cause.to_string())?;
    let is = |cell: &str, heading: &str| cell.trim().eq_ignore_ascii_case(heading);
    let headings = records.first().filter(|first| first.iter().any(|cell| is(cell, PATH))).cloned();
    // `None` is the path.
    let columns: Vec<Option<Field>> = match &headings {
        Some(headings) => {
            let known = |cell: &str| {
                FIELDS
                    .iter()
                    .find(|(_, heading, ..)| is(cell, heading))
                    .map(|(field, ..)| Some(*field))
                    .or(is(cell, PATH).then_some(None))
            };
            let unknown = |cell: &str| {
                format!(
                    "there is no column {}; the columns are Path, {}",
                    quote(cell),
                    FIELDS.map(|(_, heading, ..)| heading).join(", ")
                )
            };
            let used = headings.len()
                - headings.iter().rev().take_while(|cell| cell.trim().is_empty()).count();
            headings
                .iter()
                .take(used)
                .map(|cell| known(cell).ok_or_else(|| unknown(cell)))
                .collect::<Result<_, _>>()?
        }
        None => [None]
            .into_iter()
            .chain(FIELDS.map(|(field, ..)| Some(field)))
            .skip_while(|each| *each != column)
            .collect(),
    };
    let path_column = columns.iter().position(Option::is_none);
    records.drain(..usize::from(headings.is_some()));
    let read = |record: &csv::StringRecord| {
        // The reader passes over empty lines, which are rows all the same.
        let line = record.position().map_or(1, |position| {
            let blanks = text.as_bytes()[position.byte() as usize..]
                .iter()
                .take_while(|byte| matches!(byte, b'\r' | b'\n'));
            position.line() as usize + blanks.filter(|byte| **byte == b'\n').count()
        });
        let at =
            |heading: &'static str| move |cause: String| format!("row {line}, {heading}: {cause}");
        let path = match path_column {
            Some(position) => {
                parse_path(record.get(position).unwrap_or_default()).map_err(at(PATH))?
            }
            None => rows.get(line - 1).cloned().ok_or_else(|| {
                format!(
                    "row {line} is below the last tag; to add tags, paste them with their paths"
                )
            })?,
        };
        if record.iter().skip(columns.len()).any(|cell| !cell.trim().is_empty()) {
            return Err(format!("row {line} has more cells than there are columns"));
        }
        let mut tag = tags.get(&path).cloned().unwrap_or_default();
        // The type and the states come before the initial value that depends on them.
        let mut cells: Vec<_> = columns
            .iter()
            .zip(record)
            .filter_map(|(field, cell)| Some(((*field)?, cell)))
            .collect();
        cells.sort_by_key(|(field, _)| *field as usize);
        cells.into_iter().try_for_each(|(field, cell)| {
            field.set(&mut tag, unguarded(cell)).map_err(at(field.heading()))
        })?;
        Ok((path, tag))
    };
    records
        .iter()
        .filter(|record| path_column.is_none() || record.iter().any(|cell| !cell.trim().is_empty()))
        .map(read)
        .collect()
}

#[cfg(test)]
mod tests {
    use mimic_model::TagType;

    use super::*;

    #[test]
    fn tags_come_back_whole_and_no_cell_is_a_formula() {
        let tag = Tag::new(TagType::Bool).with(|tag| {
            tag.description = "=cmd|\"x\"\tand\nmore".into();
            tag.unit = "'".into();
            tag.min = Some(-5.5);
            tag.states = vec!["Off".into(), "On".into()];
            tag.initial = Some(true.into());
            tag.disabled = true;
        });
        let tags = BTreeMap::from([(parse_path("a/b").unwrap(), tag)]);
        let text = to_text(tags.iter());
        assert!(text.contains("\t\"'=cmd") && text.contains("\t-5.5\t"), "{text}");
        assert_eq!(from_text(&text, &BTreeMap::new(), None, &[]), Ok(tags.into_iter().collect()));
    }

    #[test]
    fn cells_without_headings_go_down_from_the_chosen_cell() {
        let rows = ["a", "b", "c"].map(|path| parse_path(path).unwrap());
        for text in ["1,5\t9\r\n\r\n3\t7\r\n", "1.5\t9\n\n3\t7"] {
            let pasted = from_text(text, &BTreeMap::new(), Some(Field::Min), &rows).unwrap();
            let ranges: Vec<_> =
                pasted.iter().map(|(path, tag)| (path.as_str(), tag.min, tag.max)).collect();
            assert_eq!(ranges, [("/a", Some(1.5), Some(9.0)), ("/c", Some(3.0), Some(7.0))]);
        }
    }

    #[test]
    fn a_bad_cell_is_named() {
        let fault = |text| from_text(text, &BTreeMap::new(), None, &[]).unwrap_err();
        assert!(fault("path\tMAX\na\t1\nb\tmany\n").starts_with("row 3, Max: "));
        assert!(fault("Path\tColour\n").starts_with("there is no column"));
    }
}
