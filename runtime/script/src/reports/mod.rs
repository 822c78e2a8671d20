//! Reports: a worker fills the template and prints it, and this side gives it the rows.

mod archive;
mod rows;
mod source;

use jiff::{SignedDuration, Timestamp};
use mimic_model::automation::{ReportFormat, report_file};
use mimic_model::{Project, format, quote};
use mimic_report::Template;

use crate::wire::{Limits, Printing, Work};
use crate::{Data, Map, Outcome, Run};
pub use archive::write_file;
pub(crate) use archive::{add_to_archive, archived};
pub use mimic_report::starter_template;
pub(crate) use source::Wanted;

const LIMITS: Limits = Limits { seconds: 300.0, mebibytes: 512.0 };
/// By when the history has all of a moment.
const SETTLING: SignedDuration = SignedDuration::from_secs(2);

pub struct Order {
    pub name: String,
    pub time: Timestamp,
    /// In place of the report's own.
    pub locale: Option<String>,
    pub sheets: Option<Vec<String>>,
    /// Rows for some of the template's ids.
    pub data: Map,
}

impl Order {
    /// Without a time, for the latest that the history has.
    pub fn new(name: &str, time: Option<Timestamp>) -> Self {
        let latest = || Timestamp::from_second(Timestamp::now().as_second() - SETTLING.as_secs());
        let time = time.or_else(|| latest().ok()).unwrap_or_default();
        Self { name: name.to_owned(), time, locale: None, sheets: None, data: Map::new() }
    }

    /// Until the history has all up to its time, unless that is still far off.
    pub fn await_history(&self) {
        let left = Some(self.time.duration_since(Timestamp::now()) + SETTLING)
            .filter(|left| *left <= 2 * SETTLING);
        std::thread::sleep(left.and_then(|left| left.try_into().ok()).unwrap_or_default());
    }
}

pub fn format_of(file: &str) -> Outcome<ReportFormat> {
    let extension = file.rsplit_once('.').map_or("", |(_, extension)| extension);
    extension.parse().map_err(|_| format!("{} must end in .xlsx or .pdf", quote(file)))
}

/// A run of its own, which can only read and whose clock stands at `time`.
fn reader<'a>(run: &'a mut Run<'_>, time: Timestamp) -> Run<'a> {
    let mut reader = Run::new(
        run.world.clone(),
        run.project.clone(),
        run.data.clone(),
        run.by.clone(),
        run.observer,
    );
    reader.clock = Some(time);
    reader
}

fn bytes_of(made: Result<Data, crate::Fault>) -> Outcome<Vec<u8>> {
    match made.map_err(|fault| fault.to_string())? {
        Data::Bytes(bytes) => Ok(bytes),
        other => Err(format!("it gave {}", other.noun())),
    }
}

pub(crate) fn print(
    run: &mut Run<'_>,
    order: &Order,
    file: &str,
    workbook: Vec<u8>,
) -> Outcome<Vec<u8>> {
    let own = run.project.settings.reports.get(&order.name).cloned().unwrap_or_default();
    let printing = Printing {
        sheets: order.sheets.clone().unwrap_or(own.sheets),
        locale: order.locale.clone().unwrap_or(own.locale),
        title: format!("{}, {}", order.name, format::time(order.time, "%Y-%m-%d %H:%M")),
    };
    let work = Work::Print { workbook, time: order.time, printing };
    bytes_of(reader(run, order.time).drive(file, LIMITS, work, &mut |_, _| Ok(Data::Nothing)))
}

/// One file for each of `formats`, all from the same figures.
pub fn make(run: &mut Run<'_>, order: &Order, formats: &[ReportFormat]) -> Outcome<Vec<Vec<u8>>> {
    let (template, file) = (run.project.report(&order.name)?.0.to_vec(), report_file(&order.name));
    if order.time.duration_since(Timestamp::now()) > SETTLING {
        return Err(format!(
            "the report's time, {}, has not come yet",
            format::time(order.time, "")
        ));
    }
    order.await_history();
    let (work, mut unused) = (Work::Fill { template, time: order.time }, order.data.clone());
    let rows = &mut |run: &mut Run<'_>, wanted: Wanted| match unused.remove(&wanted.id) {
        Some(given) => Ok(given),
        None => rows::of(run, &order.name, &wanted),
    };
    let workbook = bytes_of(reader(run, order.time).drive(&file, LIMITS, work, rows))?;
    if let Some(id) = unused.keys().next() {
        return Err(format!("data: {file} has no marker with the id {}", quote(id)));
    }
    let in_form = |format: &ReportFormat| match format {
        ReportFormat::Xlsx => Ok(workbook.clone()),
        ReportFormat::Pdf => print(run, order, &file, workbook.clone()),
    };
    formats.iter().map(in_form).collect()
}

pub fn check_template(bytes: &[u8]) -> Outcome<()> {
    Template::read(bytes).map(drop).map_err(|cause| cause.to_string())
}

/// All that can be told without making it.
pub fn faults(project: &Project, name: &str) -> Vec<String> {
    let Ok((bytes, settings)) = project.report(name) else { return Vec::new() };
    let template = match Template::read(bytes) {
        Ok(template) => template,
        Err(cause) => return vec![cause.to_string()],
    };
    let of_markers = template.requests().iter().filter_map(|request| {
        let fault = source::Source::of(project, &Wanted::of(request), Timestamp::now()).err()?;
        Some(format!("{}: {fault}", request.place))
    });
    let sheets = template.sheet_names();
    let missing = settings
        .sheets
        .iter()
        .filter(|wanted| !sheets.iter().any(|it| it.eq_ignore_ascii_case(wanted)));
    let of_locale =
        mimic_report::check_locale(&settings.locale).err().map(|cause| cause.to_string());
    of_markers
        .chain(missing.map(|it| format!("sheets: there is no sheet {}", quote(it))))
        .chain(of_locale)
        .collect()
}
