//! Mirrors tie a node to an address in a data source. Such a node must not pass for a memory tag,
//! which would show its initial value as good.

use mimic_model::device::{Device, Link, STATUS_ADDRESS};
use mimic_model::{Severity, Tag, TagPath, quote};

use crate::catalog::{Catalog, placeholder_link};
use crate::read::table::Row;
use crate::report::Summary;

/// Holds the tags whose mirror names no data source that could be used.
const UNKNOWN_SOURCE: &str = "unresolved-mirrors";

const INPUTS: [&str; 4] =
    ["MirrorInputOutput", "MirrorInput", "RelMirrorInputOutput", "RelMirrorInput"];
const OUTPUTS: [&str; 4] =
    ["MirrorInputOutput", "MirrorOutput", "RelMirrorInputOutput", "RelMirrorOutput"];

struct Mirror<'a> {
    column: &'static str,
    source: &'a str,
    address: &'a str,
}

impl<'a> Mirror<'a> {
    fn first(row: &Row<'a>, columns: &[&'static str]) -> Option<Self> {
        let column = row.either(columns);
        let text = row.peek_text(column)?;
        let absolute = text.split_once('/').filter(|(source, address)| {
            !column.starts_with("Rel")
                && TagPath::check_level(source).is_ok()
                && !matches!(*address, "" | STATUS_ADDRESS)
        });
        let (source, address) = absolute.unwrap_or((UNKNOWN_SOURCE, text));
        Some(Self { column, source, address })
    }

    fn suits(mirror: Option<&Self>, check: impl Fn(&str) -> bool) -> bool {
        mirror.is_none_or(|mirror| check(mirror.address))
    }
}

/// Gives `tag` the row's mirrors. True if one of them is relative.
pub fn apply(
    row: &Row<'_>,
    tag: &mut Tag,
    catalog: &mut Catalog<'_>,
    summary: &mut Summary,
) -> bool {
    let (input, output) = (Mirror::first(row, &INPUTS), Mirror::first(row, &OUTPUTS));
    let is_relative = input.iter().chain(&output).any(|mirror| mirror.column.starts_with("Rel"));
    let Some(source) = input.as_ref().or(output.as_ref()).map(|mirror| mirror.source) else {
        release(row, tag, catalog);
        return false;
    };
    // A tag has one device; an output to another stays among the unconverted columns.
    let output = output.filter(|mirror| mirror.source == source);

    let known = catalog.device(source).map(|(name, device)| (name.clone(), device.clone()));
    let (name, device) =
        known.unwrap_or_else(|| (source.to_owned(), Device::new(placeholder_link())));
    let is_usable = Mirror::suits(input.as_ref(), |text| device.link.read_address(text).is_ok())
        && Mirror::suits(output.as_ref(), |text| device.link.write_address(text).is_ok());
    if !is_usable && tag.device == name {
        // Someone has completed the device, and given the tag its addresses.
        return is_relative;
    }
    let warning = match &device.link {
        Link::Placeholder { .. } if name == UNKNOWN_SOURCE => Some(format!(
            "the mirror is relative or names no data source, so its tag is given to the placeholder \
            device {name} and stays unknown; give the tag a device and an address"
        )),
        Link::Placeholder { .. } => Some(format!(
            "the data source {} is a placeholder device, so its tags stay unknown; complete it with \
            `mimicboard device add`",
            quote(&name)
        )),
        _ if is_usable => None,
        _ => Some(format!(
            "the mirror is not an address of the device {}, so its tag is disabled; correct the \
            address and enable the tag",
            quote(&name)
        )),
    };
    if let Some(warning) = warning {
        summary.add(Severity::Warning, row.line, warning);
    }
    if matches!(device.link, Link::Placeholder { .. }) {
        catalog.define_device(&name, device);
    }

    let is_same_device = tag.device == name;
    for (mirror, columns, address) in
        [(input, INPUTS, &mut tag.read), (output, OUTPUTS, &mut tag.write)]
    {
        if let Some(mirror) = mirror {
            row.text(mirror.column);
            mirror.address.clone_into(address);
        } else if !is_same_device || row.has(columns[1]) {
            address.clear();
        }
    }
    tag.device = name;
    tag.disabled |= !is_usable;
    is_relative
}

/// Empty mirror cells end a mirror, but say nothing of a working device that the tag was given.
fn release(row: &Row<'_>, tag: &mut Tag, catalog: &Catalog<'_>) {
    let is_mirrored = catalog.device(&tag.device).is_some_and(|(_, device)| {
        matches!(device.link, Link::Placeholder { .. }) && device.unconverted.is_empty()
    });
    let columns = if tag.device == UNKNOWN_SOURCE { 2..4 } else { 0..2 };
    let speaks_of = |all: [&str; 4]| all[columns.clone()].iter().any(|column| row.has(column));
    if is_mirrored
        && (tag.read.is_empty() || speaks_of(INPUTS))
        && (tag.write.is_empty() || speaks_of(OUTPUTS))
    {
        (tag.device, tag.read, tag.write) = Default::default();
    }
}
