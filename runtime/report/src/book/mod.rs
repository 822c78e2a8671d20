//! A workbook, read only as far as filling and printing need.

mod address;
mod cell;
mod package;
mod sheet;
mod xml;

pub use address::{Address, Area, Reference};
pub use cell::{Cell, ERRORS, Scalar, encode};
pub use package::Package;
pub use sheet::{Row, Sheet, cells_mut};
pub use xml::Element;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::error::{ReportError, Result};
use crate::format::{self, Epoch};
use crate::limits;

#[derive(Clone)]
pub struct Book {
    pub package: Package,
    /// The name and the content of the workbook's main part.
    pub part: String,
    pub root: Element,
    pub sheets: Vec<Sheet>,
    pub tables: Vec<Table>,
    pub styles: Element,
    /// The number format of each cell style.
    pub formats: Vec<Arc<str>>,
    pub epoch: Epoch,
}

#[derive(Clone)]
pub struct Table {
    pub sheet: usize,
    pub part: String,
    pub root: Element,
}

impl Book {
    pub fn read(bytes: &[u8]) -> Result<Self> {
        let package = Package::read(bytes)?;
        let not_xlsx = || ReportError::new("this is not an xlsx workbook: it has no sheets");
        let part = package.related("", "officeDocument")?.pop().ok_or_else(not_xlsx)?;
        let root = package.xml(&part)?;
        let optional = |kind| match package.related(&part, kind)?.first() {
            Some(name) => package.xml(name),
            None => Ok(Element::default()),
        };
        let strings: Vec<_> =
            optional("sharedStrings")?.all("si").map(cell::StoredText::read).collect();
        let styles = optional("styles")?;
        let is_1904 = root.child("workbookPr").flag("date1904");
        let epoch = if is_1904 { Epoch::From1904 } else { Epoch::From1900 };

        let links = package.relationships(&part)?;
        let (mut sheets, mut tables, mut room) = (Vec::new(), Vec::new(), limits::CELLS);
        let mut seen = HashSet::new();
        for (index, entry) in root.child("sheets").all("sheet").enumerate() {
            let name = entry.get("name").unwrap_or_default().to_owned();
            let link = links.iter().find(|link| Some(link.id.as_str()) == entry.get("id"));
            let link = link.filter(|link| seen.insert(link.part.to_lowercase()));
            let link = link.ok_or_else(|| ReportError::at(&name, "this sheet has no content"))?;
            let is_visible = matches!(entry.get("state"), None | Some("visible"));
            let mut sheet = Sheet { name, part: link.part.clone(), is_visible, ..Sheet::default() };
            sheet.load(package.bytes(&link.part)?, &strings, epoch, &mut room)?;
            for part in package.related(&link.part, "table")? {
                tables.push(Table { sheet: index, root: package.xml(&part)?, part });
            }
            sheets.push(sheet);
        }
        if sheets.is_empty() {
            return Err(not_xlsx());
        }
        let formats = number_formats(&styles);
        Ok(Self { package, part, root, sheets, tables, styles, formats, epoch })
    }

    pub fn is_plain_xlsx(&self) -> Result<bool> {
        let types = self.package.xml("[Content_Types].xml")?;
        let mut types = types.children.iter().filter_map(|each| each.get("ContentType"));
        Ok(!types.any(|name| {
            name.ends_with("template.main+xml") || name.ends_with("macroEnabled.main+xml")
        }))
    }

    pub fn sheet_named(&self, name: &str) -> Option<usize> {
        self.sheets.iter().position(|sheet| same_name(&sheet.name, name))
    }

    /// What a defined name stands for on a sheet, whose own names come first.
    pub fn defined(&self, name: &str, sheet: usize) -> Option<&str> {
        let in_scope = |scope: Option<usize>| {
            self.root.child("definedNames").children.iter().find(|each| {
                each.parsed("localSheetId") == scope
                    && each.get("name").is_some_and(|known| same_name(known, name))
            })
        };
        in_scope(Some(sheet)).or_else(|| in_scope(None)).map(|found| found.text.as_str())
    }

    pub fn format(&self, style: u32) -> &str {
        self.formats.get(style as usize).map_or(format::GENERAL, |code| code)
    }
}

/// Names in a workbook ignore case.
pub fn same_name(a: &str, b: &str) -> bool {
    a.chars().flat_map(char::to_lowercase).eq(b.chars().flat_map(char::to_lowercase))
}

fn number_formats(styles: &Element) -> Vec<Arc<str>> {
    let own = |each: &Element| Some((each.parsed("numFmtId")?, each.get("formatCode")?.into()));
    let own: HashMap<u32, Arc<str>> =
        styles.child("numFmts").children.iter().filter_map(own).collect();
    let ids = styles.child("cellXfs").children.iter().map(|xf| xf.parsed("numFmtId").unwrap_or(0));
    ids.map(|id| own.get(&id).cloned().unwrap_or_else(|| format::built_in(id).into())).collect()
}
