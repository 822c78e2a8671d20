//! A DBDump file as its sections and its modes.

use mimic_model::{Severity, TagType, quote};

use crate::limits;
use crate::read::table::{Layout, Record, Sheet, Table, delimited};
use crate::read::text::{trim, word_key};
use crate::report::{Fault, Log};

/// What the first column is called here, whatever the section.
pub const NAME: &str = "Tagname";

#[derive(Clone, Copy, PartialEq)]
pub enum Section {
    Access,
    Group,
    Memory(TagType),
    Io(TagType),
    Indirect(TagType),
    /// Tags for InTouch's own trends and alarm lists, and sections that we do not know.
    Foreign,
}

const SECTIONS: [(&str, Section); 16] = [
    ("ioaccess", Section::Access),
    ("alarmgroup", Section::Group),
    ("memorydisc", Section::Memory(TagType::Bool)),
    ("memoryint", Section::Memory(TagType::Int)),
    ("memoryreal", Section::Memory(TagType::Float)),
    ("memorymsg", Section::Memory(TagType::Text)),
    ("iodisc", Section::Io(TagType::Bool)),
    ("ioint", Section::Io(TagType::Int)),
    ("ioreal", Section::Io(TagType::Float)),
    ("iomsg", Section::Io(TagType::Text)),
    ("indirectdisc", Section::Indirect(TagType::Bool)),
    ("indirectanalog", Section::Indirect(TagType::Float)),
    ("indirectmsg", Section::Indirect(TagType::Text)),
    ("groupvar", Section::Foreign),
    ("historytrend", Section::Foreign),
    ("tagid", Section::Foreign),
];

mimic_model::word_enum! {
    /// What happens to a tag that the project has already.
    Mode { Ask = "ask", Replace = "replace", Update = "update", Ignore = "ignore", Terminate = "terminate", Test = "test" }
}

const LAYOUT: Layout =
    Layout { title: "a DBDump section", required: &[], optional: &[], telltales: &[] };

pub struct Part {
    pub section: Section,
    pub heading: String,
    pub table: Table,
}

pub struct Dump {
    pub file: String,
    /// Each holds from its line on.
    modes: Vec<(usize, Mode)>,
    pub parts: Vec<Part>,
}

/// What follows the colon of a line that starts a section or sets the mode.
fn keyword(cell: &str) -> Option<&str> {
    trim(cell).trim_start_matches('"').strip_prefix([':', '：'])
}

fn section_of(word: &str) -> Option<Section> {
    let key = word_key(&word[..word.floor_char_boundary(64)]);
    SECTIONS.iter().find(|(name, _)| *name == key).map(|(_, section)| *section)
}

fn first_word(record: &Record) -> Option<&str> {
    keyword(record.texts().next()?)
}

fn mode_word(word: &str) -> Option<&str> {
    word.split_once('=').filter(|(name, _)| word_key(name) == "mode").map(|(_, mode)| mode)
}

pub fn is_in(sheet: &Sheet) -> bool {
    let mut words = sheet.records.iter().take(limits::HEADER_ROWS).filter_map(first_word);
    words.any(|word| section_of(word).is_some() || mode_word(word).is_some())
}

/// `None` if it is no DBDump file.
pub fn read(text: &str) -> Option<Result<Sheet, Fault>> {
    let is_separator = |c: char| delimited::SEPARATORS.contains(&c);
    let start = |line: &'_ str| {
        let word = keyword(line.trim_start_matches(is_separator))?;
        let (word, rest) = word.split_at(word.find(is_separator).unwrap_or(word.len()));
        (section_of(word).is_some() || mode_word(word).is_some())
            .then(|| (section_of(word), rest.chars().next()))
    };
    let mut lines =
        text.lines().enumerate().filter(|(_, line)| line.contains(char::is_alphanumeric));
    let (first, _) =
        lines.clone().take(limits::HEADER_ROWS).find(|(_, line)| start(line).is_some())?;
    let separator = lines
        .find_map(|(_, line)| start(line).and_then(|(section, after)| section.and(after)))
        .unwrap_or(',');

    // Lines keep their numbers: one that is left out, or joined to the one before, leaves an empty one.
    let (mut plain, mut owed, mut is_quoted) = ("\n".repeat(first), 0, false);
    for line in text.split_inclusive('\n').skip(first) {
        let (line, end) = line.split_at(line.trim_end_matches('\n').len());
        let line = if separator == ',' { without_comment(line, &mut is_quoted) } else { line };
        match line.trim_end().strip_suffix('\\') {
            Some(start) => {
                plain.push_str(start);
                owed += 1;
            }
            None => plain.extend([line, end, &"\n".repeat(std::mem::take(&mut owed))]),
        }
    }
    Some(delimited::read_all(&plain, separator))
}

/// A spreadsheet does not quote a cell for a semicolon, so one inside a word of a row is no comment.
fn without_comment<'a>(line: &'a str, is_quoted: &mut bool) -> &'a str {
    for (at, sign) in line.match_indices(['"', ';']) {
        let starts_cell = trim(&line[..at]).is_empty() || trim(&line[..at]).ends_with([',', '"']);
        match sign {
            "\"" if *is_quoted || starts_cell => *is_quoted ^= true,
            ";" if !*is_quoted && (starts_cell || !line[at..].contains(',')) => return &line[..at],
            _ => {}
        }
    }
    line
}

impl Dump {
    pub fn new(file: &str, sheets: Vec<Sheet>, log: &mut Log<'_>) -> Result<Self, Fault> {
        let mut dump = Self { file: file.to_owned(), modes: Vec::new(), parts: Vec::new() };
        for mut sheet in sheets {
            for record in sheet
                .records
                .extract_if(.., |record| first_word(record).and_then(mode_word).is_some())
            {
                let word = first_word(&record).and_then(mode_word).unwrap_or_default();
                let word = word
                    .split(|c: char| !c.is_alphanumeric())
                    .find(|word| !word.is_empty())
                    .unwrap_or_default();
                let mode = word
                    .parse()
                    .map_err(|cause| Fault::at(record.line, format!("the mode {cause}")))?;
                if mode == Mode::Test {
                    log.add(Severity::Note, record.line, "the mode is test, and the file is imported all the same; --dry-run only tests");
                }
                dump.modes.push((record.line, mode));
            }
            for part in sheet.split(|record| first_word(record).is_some()) {
                dump.add(part, log)?;
            }
        }
        match dump.parts.is_empty() {
            true => Err(Fault::whole(
                "it has no section, such as :MemoryDisc or :IOReal; export it again",
            )),
            false => Ok(dump),
        }
    }

    fn add(&mut self, part: Sheet, log: &mut Log<'_>) -> Result<(), Fault> {
        let Some(heading) = part.records.first().and_then(first_word).map(str::to_owned) else {
            // A title has one cell.
            if let Some(row) = part.records.iter().find(|record| record.texts().count() > 2) {
                return Err(Fault::at(
                    row.line,
                    "this row stands before the first section; add the section's header above it",
                ));
            }
            return Ok(());
        };
        let line = part.records[0].line;
        let section = section_of(&heading).unwrap_or_else(|| {
            let message = format!("the section {} is not one that we know, so its rows become placeholders; correct its name", quote(&heading));
            log.add(Severity::Error, line, message);
            Section::Foreign
        });
        let name_of = |heading: &str| {
            keyword(heading).map(|_| NAME).or_else(|| super::columns::spelling(heading))
        };
        let table = Table::with_names(part, 0, &LAYOUT, &name_of)?;
        table
            .doubt
            .iter()
            .for_each(|doubt| log.add(Severity::Warning, doubt.line, doubt.message.as_str()));
        self.parts.push(Part { section, heading, table });
        Ok(())
    }

    pub fn mode_at(&self, line: usize) -> Mode {
        let before = self.modes.iter().rfind(|(from, _)| *from < line);
        before.map_or(Mode::Ask, |(_, mode)| *mode)
    }
}
