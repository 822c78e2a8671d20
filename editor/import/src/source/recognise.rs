//! What a file holds, by its content alone.

use std::io::Read;

use mimic_model::Severity;

use super::archive::Archive;
use crate::read::table::workbook::{self, Format};
use crate::read::table::{Layout, Sheet, Table, delimited};
use crate::read::{text, xml};
use crate::report::{Fault, Log};
use crate::{Options, action_view, dbdump, dxf, intouch, limits, metafile, node_list, signal_book};

const ZIP_MARK: &[u8] = b"PK";
const GZIP_MARK: &[u8] = b"\x1F\x8B";
const COMPOUND_FILE_MARK: &[u8] = b"\xD0\xCF\x11\xE0";
const EXPECTED: &str = "expected a node list (columns NodeName and DataType), a Devices or Signals \
    table (column device_alias), an InTouch window, DBDump or command file, an ActionView INI, a DBC file, or an SVG, DXF, WMF or EMF drawing";

/// In the order of their import.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum TableKind {
    Devices,
    Signals,
    Nodes,
    Deletions,
}

impl TableKind {
    fn layout(self) -> &'static Layout {
        match self {
            Self::Devices => &signal_book::DEVICES,
            Self::Signals => &signal_book::SIGNALS,
            Self::Nodes => &node_list::LAYOUT,
            Self::Deletions => &node_list::delete::LAYOUT,
        }
    }

    /// The kind that `headings` fit best, and how well.
    fn of(headings: &[&str], options: &Options) -> Option<(usize, Self)> {
        if options.deletes {
            let has_names = headings
                .iter()
                .take(limits::COLUMNS)
                .any(|heading| heading.len() < 100 && text::word_key(heading) == "nodename");
            return has_names.then_some((headings.len(), Self::Deletions));
        }
        let rate = |kind: Self| (kind.layout().score(headings.iter().copied()), kind);
        let best = [Self::Devices, Self::Signals, Self::Nodes].map(rate).into_iter().max();
        best.filter(|(score, _)| *score > 0)
    }
}

#[derive(Clone, Copy)]
pub enum DrawingFormat {
    Svg,
    Dxf,
    Wmf,
    Emf,
}

impl DrawingFormat {
    fn of_binary(bytes: &[u8]) -> Option<Self> {
        let known = [
            (metafile::emf::is_emf(bytes), Self::Emf),
            (metafile::wmf::is_wmf(bytes), Self::Wmf),
            (dxf::is_binary(bytes), Self::Dxf),
        ];
        known.into_iter().find_map(|(is_it, format)| is_it.then_some(format))
    }

    fn of_text(text: &str) -> Option<Self> {
        match xml::root_name(text) {
            Some("svg") => Some(Self::Svg),
            _ => dxf::is_text(text).then_some(Self::Dxf),
        }
    }
}

pub enum Content {
    Tables(Vec<(TableKind, Table)>),
    Window(String),
    Drawing(DrawingFormat, Vec<u8>),
    Archive,
    Dump(dbdump::Dump),
    CanDatabase(Box<crate::dbc::Database>),
    Commands(intouch::commands::CommandFile),
    ActionView(action_view::Ini),
    /// With the reason.
    Unknown(&'static str),
}

pub fn content(
    file: &str,
    bytes: &[u8],
    options: &Options,
    log: &mut Log<'_>,
) -> Result<Content, Fault> {
    let content = match container(bytes)? {
        Some(Container::Workbook(sheets)) if sheets.iter().any(dbdump::is_in) => {
            Content::Dump(dbdump::Dump::new(file, sheets, log)?)
        }
        Some(Container::Workbook(sheets)) => tables(sheets, options, log)?,
        Some(Container::Other(content)) => content,
        None if bytes.starts_with(GZIP_MARK) => gzipped(bytes)?,
        None if bytes.starts_with(b"AC10") && bytes.get(6) == Some(&0) => {
            Content::Unknown("it is a DWG drawing; save it as DXF")
        }
        None if let Some(format) = DrawingFormat::of_binary(bytes) => {
            Content::Drawing(format, bytes.to_vec())
        }
        None if image::guess_format(bytes).is_ok() && bytes.contains(&0) => {
            Content::Unknown("it is a picture that no window shows")
        }
        None => textual(file, bytes, options, log)?,
    };
    Ok(match content {
        Content::Tables(_) | Content::Archive => content,
        _ if options.deletes => {
            Content::Unknown("what is to be deleted is a table with a column NodeName")
        }
        _ => content,
    })
}

/// What is in a zip or a compound file.
enum Container {
    Workbook(Vec<Sheet>),
    Other(Content),
}

fn container(bytes: &[u8]) -> Result<Option<Container>, Fault> {
    if bytes.starts_with(ZIP_MARK) && matches!(bytes.get(2), Some(3 | 5)) {
        zipped(bytes).map(Some)
    } else {
        bytes.starts_with(COMPOUND_FILE_MARK).then(|| compound(bytes)).transpose()
    }
}

/// `None` for what is no workbook.
pub fn workbook_sheets(bytes: &[u8]) -> Result<Option<Vec<Sheet>>, Fault> {
    Ok(if let Some(Container::Workbook(sheets)) = container(bytes)? { Some(sheets) } else { None })
}

/// An svgz, wmz or emz file.
fn gzipped(packed: &[u8]) -> Result<Content, Fault> {
    const ENOUGH_TO_TELL: u64 = 1 << 20;
    let (mut reader, mut bytes) = (flate2::read::GzDecoder::new(packed), Vec::new());
    let damaged = |cause| {
        Fault::whole(format!("the file cannot be unpacked: {cause}; copy or save it again"))
    };
    reader.by_ref().take(ENOUGH_TO_TELL).read_to_end(&mut bytes).map_err(damaged)?;
    let Some(format) = DrawingFormat::of_binary(&bytes)
        .or_else(|| DrawingFormat::of_text(&text::decode(&bytes, None).content))
    else {
        return Ok(Content::Unknown("it is a gzip file, but not of a drawing; unpack it"));
    };
    reader.take(limits::FILE_BYTES).read_to_end(&mut bytes).map_err(damaged)?;
    if bytes.len() as u64 > limits::FILE_BYTES {
        return Err(Fault::whole(super::too_large()));
    }
    Ok(Content::Drawing(format, bytes))
}

fn zipped(bytes: &[u8]) -> Result<Container, Fault> {
    let mut archive = Archive::open(bytes)?;
    let format = if archive.has("xl/workbook.xml") {
        Format::Xlsx
    } else if archive.has("content.xml") && archive.has("mimetype") {
        Format::Ods
    } else if archive.has("[Content_Types].xml") {
        return Ok(Container::Other(Content::Unknown(
            "it is an Office document, but not an xlsx workbook",
        )));
    } else {
        return Ok(Container::Other(Content::Archive));
    };
    archive.verify_sizes()?;
    workbook::read(bytes, format).map(Container::Workbook)
}

/// Word files and `Thumbs.db` share this container with xls and with password-protected xlsx.
fn compound(bytes: &[u8]) -> Result<Container, Fault> {
    let has_stream = |name: &str| {
        let name: Vec<u8> = name.encode_utf16().chain([0]).flat_map(u16::to_le_bytes).collect();
        // Directory entries are 128 bytes long, and start with their name.
        bytes.chunks(128).any(|entry| entry.starts_with(&name))
    };
    if ["Workbook", "Book", "EncryptedPackage"].into_iter().any(has_stream) {
        workbook::read(bytes, Format::Xls).map(Container::Workbook)
    } else {
        Ok(Container::Other(Content::Unknown(
            "it is an Office document, but not a whole xls workbook",
        )))
    }
}

fn textual(
    file: &str,
    bytes: &[u8],
    options: &Options,
    log: &mut Log<'_>,
) -> Result<Content, Fault> {
    let text::Text { content, damage, guess } = text::decode(bytes, options.encoding);
    if let Some(format) = DrawingFormat::of_text(&content) {
        return Ok(Content::Drawing(format, bytes.to_vec()));
    }
    let score = |line: &[&str]| TableKind::of(line, options).map_or(0, |(score, _)| score);
    let found = if xml::root_name(&content)
        .is_some_and(|root| root.eq_ignore_ascii_case(intouch::ROOT))
    {
        Ok(Content::Window(content))
    } else if crate::dbc::is_one(&content) {
        crate::dbc::read(file, &content).map(|database| Content::CanDatabase(database.into()))
    } else if let Some(sheet) = dbdump::read(&content) {
        sheet.and_then(|sheet| dbdump::Dump::new(file, vec![sheet], log)).map(Content::Dump)
    } else if intouch::commands::is_one(&content) {
        intouch::commands::parse(file, &content).map(Content::Commands)
    } else if let Some(ini) = action_view::Ini::read(file, &content, log) {
        Ok(Content::ActionView(ini))
    } else {
        match delimited::read(&content, score) {
            None if text::trim(&content).is_empty() => return Ok(Content::Unknown("it is empty")),
            None => return Ok(Content::Unknown(EXPECTED)),
            Some(sheet) => sheet.and_then(|sheet| tables(vec![sheet], options, log)),
        }
    };
    if let Some(fault) = damage {
        return Err(fault);
    }
    if let Some(guess) = guess {
        log.add(Severity::Note, guess.line, guess.message);
    }
    found
}

fn tables(sheets: Vec<Sheet>, options: &Options, log: &mut Log<'_>) -> Result<Content, Fault> {
    let (mut tables, mut others) = (Vec::new(), Vec::new());
    for sheet in sheets.into_iter().filter(|sheet| !sheet.records.is_empty()) {
        let candidates = sheet.records.iter().take(limits::HEADER_ROWS).enumerate();
        let rated = candidates.filter_map(|(index, record)| {
            let (score, kind) = TableKind::of(&record.texts().collect::<Vec<_>>(), options)?;
            Some((std::cmp::Reverse(score), index, kind))
        });
        match rated.min() {
            Some((_, header, kind)) => {
                tables.push((kind, Table::new(sheet, header, kind.layout())?))
            }
            None => others.push(sheet.name),
        }
    }
    if tables.is_empty() {
        return Ok(Content::Unknown(EXPECTED));
    }
    for name in others {
        let fault =
            Fault::whole("it has no header that we know, and is not imported").in_sheet(&name);
        log.add(Severity::Warning, None, fault.message);
    }
    for doubt in tables.iter().filter_map(|(_, table)| table.doubt.clone()) {
        log.add(Severity::Warning, doubt.line, doubt.message);
    }
    Ok(Content::Tables(tables))
}
