//! Cross references as tables that can be narrowed and sorted. A row is a position in one of the lists.

use std::borrow::Cow;

use super::CrossReferences;
use crate::TagPath;
use crate::check::Place;

crate::word_enum! {
    #[derive(Default)]
    Report {
        #[default]
        Tags = "tags",
        Unused = "unused",
        Undisplayed = "undisplayed",
        Children = "children",
        Parents = "parents",
        Findings = "findings",
    }
}

crate::word_enum! {
    Column {
        Tag = "tag", Display = "display", Child = "child", Exists = "exists", Kind = "kind", User = "user",
        Parent = "parent", Place = "place", Object = "object", How = "how", Through = "through", Type = "type",
        Device = "device", Description = "description", Severity = "severity", Message = "message",
    }
}

impl Report {
    pub fn title(self) -> &'static str {
        match self {
            Self::Tags => "Tags in use",
            Self::Unused => "Unused tags",
            Self::Undisplayed => "On no display",
            Self::Children => "Child displays",
            Self::Parents => "Parent displays",
            Self::Findings => "Findings",
        }
    }

    pub fn has_tags(self) -> bool {
        matches!(self, Self::Tags | Self::Unused | Self::Undisplayed)
    }

    pub fn has_displays(self) -> bool {
        !matches!(self, Self::Unused | Self::Undisplayed)
    }

    /// Whether it lists references to what does not exist.
    pub fn can_miss(self) -> bool {
        matches!(self, Self::Tags | Self::Children | Self::Parents)
    }

    pub fn columns(self) -> &'static [Column] {
        use Column::*;
        match self {
            Self::Tags => &[Tag, Exists, Kind, User, Object, How, Through],
            Self::Unused | Self::Undisplayed => &[Tag, Type, Device, Description],
            Self::Children => &[Display, Child, Exists, How, Object, Through],
            Self::Parents => &[Display, Kind, Parent, How, Object, Through],
            Self::Findings => &[Severity, Message, Place, Object],
        }
    }
}

/// Which rows, and in what order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Query {
    pub report: Report,
    /// Only those about this display, or this tag or folder.
    pub display: Option<String>,
    pub tag: Option<TagPath>,
    /// Only those of something that does not exist.
    pub only_missing: bool,
    /// Words that a row must all have, in any letter case.
    pub filter: String,
    /// Without one, the first column; findings stay as they were found.
    pub sort: Option<Column>,
    pub is_reversed: bool,
}

impl Query {
    /// Whether its report has all that it asks about. What the report lacks narrows nothing.
    pub fn applies(&self) -> bool {
        (self.display.is_none() || self.report.has_displays())
            && (self.tag.is_none() || self.report.has_tags())
            && (!self.only_missing || self.report.can_miss())
    }
}

impl CrossReferences {
    /// Where a row comes from, or else the tag that it is about.
    pub fn place(&self, report: Report, row: usize) -> Cow<'_, Place> {
        match report {
            Report::Tags => Cow::Borrowed(&self.tags[row].place),
            Report::Unused => Cow::Owned(Place::Tag(self.unused[row].clone())),
            Report::Undisplayed => Cow::Owned(Place::Tag(self.undisplayed[row].clone())),
            Report::Children | Report::Parents => Cow::Borrowed(&self.displays[row].place),
            Report::Findings => Cow::Borrowed(&self.findings[row].place),
        }
    }

    pub fn tag(&self, report: Report, row: usize) -> Option<&TagPath> {
        match report {
            Report::Tags => Some(&self.tags[row].tag),
            Report::Unused => Some(&self.unused[row]),
            Report::Undisplayed => Some(&self.undisplayed[row]),
            _ => None,
        }
    }

    pub fn is_missing(&self, report: Report, row: usize) -> bool {
        match report {
            Report::Tags => !self.tags[row].exists,
            Report::Children | Report::Parents => !self.displays[row].exists,
            _ => false,
        }
    }

    /// Empty for a place that is no object.
    pub fn object_label(&self, place: &Place) -> String {
        let Place::Object(name, at) = place else { return String::new() };
        let object = self.project.displays.get(name).and_then(|display| display.objects.get(*at));
        object.map(|object| object.label()).unwrap_or_default()
    }

    pub fn cell(&self, report: Report, row: usize, column: Column) -> Cow<'_, str> {
        let path = self.tag(report, row);
        let tag = || path.and_then(|path| self.project.tags.get(path));
        let (place, how, through) = match report {
            Report::Tags => {
                let each = &self.tags[row];
                (&*each.place, each.usage.word(), each.through.as_deref())
            }
            Report::Children | Report::Parents => {
                let each = &self.displays[row];
                (&*each.place, each.way.word(), each.through.as_deref())
            }
            Report::Findings => (&self.findings[row].place, "", None),
            Report::Unused | Report::Undisplayed => (&Place::Settings, "", None),
        };
        Cow::Borrowed(match (report, column) {
            _ if !report.columns().contains(&column) => "",
            (Report::Parents, Column::Display) | (_, Column::Child) => &self.displays[row].display,
            (_, Column::Display | Column::User | Column::Parent | Column::Place) => place.name(),
            (_, Column::Tag) => path.map_or("", TagPath::as_str),
            (_, Column::Exists) if self.is_missing(report, row) => "no",
            (_, Column::Exists) => "yes",
            (_, Column::Kind) => place.noun(),
            (_, Column::Object) => return self.object_label(place).into(),
            (_, Column::How) => how,
            (_, Column::Through) => through.unwrap_or_default(),
            (_, Column::Type) => tag().map_or("", |tag| tag.kind.word()),
            (_, Column::Device) => tag().map_or("", |tag| &tag.device),
            (_, Column::Description) => tag().map_or("", |tag| &tag.description),
            (_, Column::Severity) => self.findings[row].severity.word(),
            (_, Column::Message) => &self.findings[row].message,
        })
    }

    pub fn cells(&self, report: Report, row: usize) -> impl Iterator<Item = Cow<'_, str>> {
        report.columns().iter().map(move |&column| self.cell(report, row, column))
    }

    fn is_about(&self, query: &Query, row: usize) -> bool {
        let (report, place) = (query.report, self.place(query.report, row));
        let is_of_display = |name: &String| match report {
            Report::Unused | Report::Undisplayed => true,
            Report::Parents => *self.displays[row].display == **name,
            _ => place.display() == Some(name),
        };
        let tags = query.tag.as_ref().zip(self.tag(report, row));
        (report != Report::Children || place.display().is_some())
            && (!query.only_missing || !report.can_miss() || self.is_missing(report, row))
            && query.display.as_ref().is_none_or(is_of_display)
            && tags.is_none_or(|(folder, tag)| tag.is_within(folder))
    }

    /// In no order.
    pub fn matching<'a>(&'a self, query: &'a Query) -> impl Iterator<Item = usize> + 'a {
        let count = match query.report {
            Report::Tags => self.tags.len(),
            Report::Unused => self.unused.len(),
            Report::Undisplayed => self.undisplayed.len(),
            Report::Children | Report::Parents => self.displays.len(),
            Report::Findings => self.findings.len(),
        };
        let words: Vec<_> = query.filter.split_whitespace().map(str::to_lowercase).collect();
        let has_words = move |&row: &usize| {
            words.is_empty() || {
                let cells: Vec<_> = self.cells(query.report, row).collect();
                let line = cells.join("\n").to_lowercase();
                words.iter().all(|word| line.contains(word))
            }
        };
        (0..count).filter(|&row| self.is_about(query, row)).filter(has_words)
    }

    pub fn rows(&self, query: &Query) -> Vec<usize> {
        let (report, mut rows) = (query.report, self.matching(query).collect::<Vec<_>>());
        match (report, query.sort) {
            (Report::Findings, None) => {}
            (Report::Findings, Some(Column::Severity)) => {
                rows.sort_by_key(|&row| self.findings[row].severity)
            }
            (_, column) => {
                let column = column.unwrap_or(report.columns()[0]);
                rows.sort_by_cached_key(|&row| self.cell(report, row, column).to_lowercase())
            }
        }
        if query.is_reversed {
            rows.reverse();
        }
        rows
    }
}
