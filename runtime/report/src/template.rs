//! A workbook with markers, and the data that they ask for.

use std::collections::{BTreeMap, HashMap};

use jiff::Timestamp;
use jiff::tz::TimeZone;
use mimic_model::{Value, did_you_mean, quote};

use crate::book::{Address, Book, Scalar};
use crate::error::{ReportError, Result};
use crate::limits::MARKERS;
use crate::marker::{self, Fill, Marker, Part};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Node,
    Query,
    Alarm,
    Meta,
}

/// What the markers with one id ask for.
#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    pub id: String,
    pub kind: Kind,
    /// Null when the marker has none.
    pub data: serde_json::Value,
    /// Those that the markers use or sort by.
    pub fields: Vec<String>,
    /// The cell that gives the type, such as `Sheet1!B4`.
    pub place: String,
}

/// Values by field. One that is absent becomes an empty cell.
pub type Row = BTreeMap<String, Option<Value>>;

/// A marker, with what it inherits from the one that gives its type.
pub(crate) struct Bound {
    pub request: usize,
    pub marker: Marker,
    pub fill: Fill,
    pub count: usize,
}

/// A cell with markers.
pub(crate) struct Slot {
    pub sheet: usize,
    pub at: Address,
    pub parts: Vec<Part<Bound>>,
}

impl Slot {
    /// Its marker, when that is all it holds.
    pub fn alone(&self) -> Option<&Bound> {
        if let [Part::Marker(bound)] = self.parts.as_slice() { Some(bound) } else { None }
    }

    pub fn markers(&self) -> impl Iterator<Item = &Bound> {
        self.parts.iter().filter_map(|part| match part {
            Part::Marker(bound) => Some(bound),
            Part::Text(_) => None,
        })
    }
}

pub struct Template {
    pub(crate) book: Book,
    pub(crate) slots: Vec<Slot>,
    requests: Vec<Request>,
    /// For each request, the marker that gives its type, with the order that any of them gives.
    pub(crate) leaders: Vec<Marker>,
}

impl Template {
    pub fn read(bytes: &[u8]) -> Result<Template, ReportError> {
        let book = Book::read(bytes)?;
        if !book.is_plain_xlsx()? {
            // Excel would refuse to open the result under the name of an xlsx file.
            return Err(ReportError::new("this is an xltx or an xlsm file; save it as xlsx"));
        }
        let (mut marked, mut markers) = (Vec::new(), 0);
        for (index, sheet) in book.sheets.iter().enumerate() {
            for (at, cell) in sheet.cells().filter(|(_, cell)| cell.formula.is_none()) {
                let Scalar::Text(text) = &cell.value else { continue };
                let parts =
                    marker::parts(text).map_err(|why| ReportError::at(sheet.place(at), why))?;
                markers += parts.iter().filter(|part| matches!(part, Part::Marker(_))).count();
                if markers > MARKERS {
                    let cause = format!("the template has more than {MARKERS} markers");
                    return Err(ReportError::at(sheet.place(at), cause));
                }
                marked.extend((!parts.is_empty()).then(|| (index, at, sheet.place(at), parts)));
            }
        }
        let mut template =
            Self { book, slots: Vec::new(), requests: Vec::new(), leaders: Vec::new() };
        let mut ids = HashMap::new();
        for (_, _, place, parts) in &mut marked {
            for (position, part) in parts.iter_mut().enumerate() {
                let Part::Marker(marker) = part else { continue };
                let declared = template.declare(marker, place, position, &mut ids);
                declared.map_err(|cause| ReportError::at(&place, cause))?;
            }
        }
        for (sheet, at, place, parts) in marked {
            let is_alone = parts.len() == 1;
            let parts = parts.into_iter().map(|part| match part {
                Part::Text(text) => Ok(Part::Text(text)),
                Part::Marker(marker) => template.bind(marker, is_alone, &ids).map(Part::Marker),
            });
            let parts = parts.collect::<Result<_, String>>();
            let parts = parts.map_err(|cause| ReportError::at(place, cause))?;
            template.slots.push(Slot { sheet, at, parts });
        }
        Ok(template)
    }

    /// Makes the request of a marker that gives a type.
    fn declare(
        &mut self,
        marker: &mut Marker,
        place: &str,
        position: usize,
        ids: &mut HashMap<String, usize>,
    ) -> Result<(), String> {
        let Some(kind) = marker.kind else { return Ok(()) };
        let own = || if position == 0 { place.to_owned() } else { format!("{place} ({position})") };
        let id = marker.id.get_or_insert_with(own).clone();
        if let Some(first) = ids.insert(id.clone(), self.requests.len()) {
            let first = &self.requests[first].place;
            return Err(format!("the id {} already has its type from {first}", quote(&id)));
        }
        let data = marker.data.clone().unwrap_or_default();
        self.requests.push(Request { id, kind, data, fields: Vec::new(), place: place.to_owned() });
        self.leaders.push(marker.clone());
        Ok(())
    }

    fn bind(
        &mut self,
        marker: Marker,
        is_alone: bool,
        ids: &HashMap<String, usize>,
    ) -> Result<Bound, String> {
        let id = marker.id.as_deref().ok_or("the marker has neither an id nor a type")?;
        let index = *ids.get(id).ok_or_else(|| {
            let hint = did_you_mean(id, ids.keys().map(String::as_str));
            format!("no marker gives a type for the id {}{hint}", quote(id))
        })?;
        let (request, leader) = (&mut self.requests[index], &mut self.leaders[index]);
        if marker.kind.is_none() && marker.data.is_some() {
            return Err(format!("data belongs with the type, in {}", request.place));
        }
        if marker.formula.is_some() && !is_alone {
            return Err("a marker with a formula must be alone in its cell".into());
        }
        if !(agree(&mut leader.sort_field, &marker.sort_field)
            && agree(&mut leader.descends, &marker.descends))
        {
            return Err(format!("another marker sorts the id {} differently", quote(id)));
        }
        let sorted_by = marker.sort_field.as_deref();
        for field in marker.fields().into_iter().chain(sorted_by) {
            if !request.fields.iter().any(|known| known == field) {
                request.fields.push(field.to_owned());
            }
        }
        let fill = marker.fill.or(leader.fill).unwrap_or(Fill::Down);
        let count = marker.count.or(leader.count).unwrap_or(usize::MAX);
        Ok(Bound { request: index, marker, fill, count })
    }

    pub fn requests(&self) -> &[Request] {
        &self.requests
    }

    pub fn sheet_names(&self) -> Vec<String> {
        self.book.sheets.iter().map(|sheet| sheet.name.clone()).collect()
    }

    /// The filled workbook. `source` is called once for each request, and `time` is the report
    /// time, which NOW and TODAY give.
    pub fn fill(
        &self,
        source: &mut dyn FnMut(&Request) -> Result<Vec<Row>, String>,
        zone: &TimeZone,
        time: Timestamp,
    ) -> Result<Vec<u8>, ReportError> {
        crate::fill::fill(self, source, zone, time)
    }
}

/// Takes over a setting, unless it contradicts the one that is there.
fn agree<T: Clone + PartialEq>(settled: &mut Option<T>, own: &Option<T>) -> bool {
    own.as_ref().is_none_or(|own| settled.get_or_insert_with(|| own.clone()) == own)
}
