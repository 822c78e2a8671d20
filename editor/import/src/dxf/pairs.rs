//! A DXF file, text or binary, as its group codes and values.

use std::borrow::Cow;

use mimic_model::quote;

use crate::read::binary::{Bytes, CutOff};
use crate::read::text::{self, CodePage};
use crate::report::Fault;

const BINARY_MARK: &[u8] = b"AutoCAD Binary DXF\r\n\x1A\0";
const COMMENT: i32 = 999;

pub struct Pair<'a> {
    pub code: i32,
    pub value: Cow<'a, str>,
    /// Of the value. In a binary file, the line that it would have as text.
    pub line: usize,
}

pub fn is_binary(bytes: &[u8]) -> bool {
    bytes.starts_with(BINARY_MARK)
}

pub fn is_text(text: &str) -> bool {
    let mut pairs = each_of_text(text).map_while(Result::ok);
    pairs.next().is_some_and(|pair| pair.code == 0 && pair.is("SECTION"))
}

/// What `$DWGCODEPAGE` says. It counts only for a file that is not Unicode.
pub fn declared_code_page(bytes: &[u8]) -> Option<CodePage> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(4096)]).to_ascii_uppercase();
    let (_, rest) = head.split_once("$DWGCODEPAGE")?.1.split_once("ANSI_")?;
    CodePage::numbered(rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()?)
}

fn each_of_text(text: &str) -> impl Iterator<Item = Result<Pair<'_>, Fault>> {
    let mut lines = (1..).zip(text.lines());
    let pairs = std::iter::from_fn(move || {
        // A value may be empty, but a code never is.
        let (line, code) = lines.find(|(_, code)| !text::trim(code).is_empty())?;
        let Ok(code) = text::trim(code).parse() else {
            let message = format!(
                "{} is not a group code; a line is missing or doubled here, so export the file again",
                quote(code)
            );
            return Some(Err(Fault::at(line, message)));
        };
        lines.next().map(|(line, value)| Ok(Pair { code, value: value.into(), line }))
    });
    pairs.filter(|pair| !matches!(pair, Ok(Pair { code: COMMENT, .. })))
}

/// Up to the end mark.
fn complete<'a>(
    all: impl Iterator<Item = Result<Pair<'a>, Fault>>,
) -> Result<Vec<Pair<'a>>, Fault> {
    let mut pairs = Vec::new();
    for pair in all {
        match pair? {
            pair if pair.code == 0 && pair.is("EOF") => break,
            pair => pairs.push(pair),
        }
    }
    match pairs.iter().rfind(|pair| pair.code == 0) {
        Some(last) if last.is("ENDSEC") => Ok(pairs),
        _ => Err(cut_off(pairs.last().map_or(1, |pair| pair.line))),
    }
}

fn cut_off(line: usize) -> Fault {
    Fault::at(line, "the file ends before its section is closed; export or copy it again")
}

pub fn of_text(text: &str) -> Result<Vec<Pair<'_>>, Fault> {
    complete(each_of_text(text))
}

pub fn of_binary(bytes: &[u8], code_page: Option<CodePage>) -> Result<Vec<Pair<'static>>, Fault> {
    let mut bytes = Bytes(bytes.get(BINARY_MARK.len()..).unwrap_or_default());
    // Up to R12 a code has one byte.
    let has_wide_codes = bytes.0.get(1) == Some(&0);
    complete((1..).map_while(|index: usize| {
        let line = 2 * index;
        (!bytes.0.is_empty()).then(|| {
            let (code, value) = binary_pair(&mut bytes, has_wide_codes, code_page)
                .map_err(|CutOff| cut_off(line))?;
            Ok(Pair { code, value: value.into(), line })
        })
    }))
}

fn binary_pair(
    bytes: &mut Bytes<'_>,
    has_wide_codes: bool,
    code_page: Option<CodePage>,
) -> Result<(i32, String), CutOff> {
    let narrow = if has_wide_codes { u8::MAX } else { bytes.u8()? };
    let code = if narrow == u8::MAX { bytes.u16()?.into() } else { narrow.into() };
    let value = match code {
        10..=59 | 110..=149 | 210..=239 | 460..=469 | 1010..=1059 => format!("{:?}", bytes.f64()?),
        60..=79 | 170..=179 | 270..=289 | 370..=389 | 400..=409 | 1060..=1070 => {
            bytes.i16()?.to_string()
        }
        90..=99 | 420..=429 | 440..=459 | 1071 => bytes.i32()?.to_string(),
        160..=169 => bytes.i64()?.to_string(),
        290..=299 => bytes.u8()?.to_string(),
        310..=319 | 1004 => {
            let length = bytes.u8()?.into();
            bytes.take(length)?.iter().map(|byte| format!("{byte:02X}")).collect()
        }
        _ => {
            let length = bytes.0.iter().position(|&byte| byte == 0).ok_or(CutOff)?;
            text::decode(&bytes.take(length + 1)?[..length], code_page).content
        }
    };
    Ok((code, value))
}

impl Pair<'_> {
    pub fn word(&self) -> &str {
        text::trim(&self.value)
    }

    pub fn is(&self, word: &str) -> bool {
        self.word().eq_ignore_ascii_case(word)
    }

    /// Programs that format by the user's locale write decimal commas.
    pub fn number(&self) -> Result<f64, Fault> {
        let number = self.word().parse().or_else(|_| self.word().replace(',', ".").parse::<f64>());
        number.ok().filter(|number| number.abs() < 1e100).ok_or_else(|| {
            Fault::at(
                self.line,
                format!("{} is not a number for group {}", quote(self.word()), self.code),
            )
        })
    }
}
