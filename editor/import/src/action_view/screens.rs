//! Forms as displays, and their controls as our symbols.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use mimic_model::display::{
    Argument, Display, Kind, LARGEST_SIDE, Object, ObjectId, ParameterType, Prop, Vertical,
};
use mimic_model::{Color, Severity, TagPath, TagType, quote};

use super::Plant;
use super::ini::Control;
use super::points::Points;
use super::tables::{Found, cell, lookup_key};
use crate::catalog::Catalog;
use crate::read::table::Row;
use crate::report::{Counts, Report, Summary};

const TWIPS_A_PIXEL: f64 = 15.0;
/// In a rule or the mapping, it asks for plain words.
const PLAIN_TEXT: &str = "text";

struct Screens<'a, 'project> {
    plant: &'a Plant<'a>,
    points: &'a Points,
    catalog: &'a mut Catalog<'project>,
    /// The display of each form, by the form's id and name in lower case; `None` where it is not imported.
    names: HashMap<String, Option<String>>,
    symbols: BTreeMap<String, std::collections::BTreeSet<String>>,
}

fn pixels(found: &Found, row: &Row<'_>, field: &str) -> Result<Option<f64>, String> {
    Ok(found.twips(row, field)?.map(|twips| (twips / TWIPS_A_PIXEL).round()))
}

/// As Visual Basic has them: 0x00BBGGRR. One of the system's colours counts as none.
fn color(row: &Row<'_>, field: &str) -> Result<Option<Color>, String> {
    let Some(text) = cell(row, field) else { return Ok(None) };
    let hex = text
        .strip_prefix("&H")
        .and_then(|digits| i64::from_str_radix(digits.trim_end_matches('&'), 16).ok());
    match hex.or(text.parse().ok()).map(|number| (number as u32).to_le_bytes()) {
        Some([red, green, blue, 0]) => Ok(Some(Color([red, green, blue, 255]))),
        Some(_) => Ok(None),
        None => text.parse().map(Some).map_err(|cause| format!("{field}: {cause}")),
    }
}

fn page(found: &Found, row: &Row<'_>) -> Result<Display, String> {
    let usual = Display::default();
    let side = |field, usual: u32| {
        Ok::<_, String>(
            pixels(found, row, field)?
                .map_or(usual, |side| side.clamp(1.0, LARGEST_SIDE.into()) as u32),
        )
    };
    Ok(Display {
        description: cell(row, "description").unwrap_or_default().to_owned(),
        width: side("width", usual.width)?,
        height: side("height", usual.height)?,
        background: color(row, "background")?.unwrap_or(usual.background),
        ..usual
    })
}

impl Plant<'_> {
    pub(super) fn import_screens(
        &self,
        points: &Points,
        taken: &mut HashSet<String>,
        catalog: &mut Catalog<'_>,
        report: &mut Report,
    ) {
        let (mut displays, mut names) = (BTreeMap::new(), HashMap::new());
        self.each_row(&["form"], report, |found, row, summary, log| {
            let given = cell(row, "name")
                .ok_or("name is empty".to_owned())
                .and_then(|name| Display::check_name(name).map(|()| name));
            let Some(given) = log.row_name(row.line, given) else { return };
            let is_chosen = self.is_chosen(
                cell(row, "system")
                    .map(|system| self.systems.levels(system))
                    .unwrap_or_default()
                    .last(),
            );
            let name = is_chosen.then(|| crate::drawing::unused_name(given, taken, log));
            names.entry(lookup_key(given)).or_insert(name.clone());
            names.extend(cell(row, "id").map(|id| (lookup_key(id), name.clone())));
            let Some(name) = name else { return };
            let mut display = page(found, row).unwrap_or_else(|cause| {
                log.add(
                    Severity::Error,
                    row.line,
                    format!("{cause}; the page has the usual size and colour until it is mended"),
                );
                Display::default()
            });
            row.dismiss(|_, text| text == "NULL");
            display.unconverted = row.rest();
            summary.add_unconverted(row.line, display.unconverted.keys());
            displays.insert(name, (display, &found.file));
        });
        let mut screens = Screens { plant: self, points, catalog, names, symbols: BTreeMap::new() };
        self.each_row(&["control"], report, |found, row, summary, log| {
            let form = cell(row, "form").unwrap_or_default();
            let Some(name) = screens.names.get(&lookup_key(form)).cloned() else {
                return summary.add(
                    Severity::Error,
                    row.line,
                    format!(
                        "there is no form {}, so its controls are left out; export it too",
                        quote(form)
                    ),
                );
            };
            let Some((display, file)) = name.and_then(|name| displays.get_mut(&name)) else {
                return;
            };
            // The findings about a screen are those of its controls.
            *file = &found.file;
            let id = ObjectId(display.objects.len() as u32 + 1);
            display.objects.push(screens.object(id, found, row, summary).unwrap_or_else(
                |(severity, cause)| {
                    log.add(
                        severity,
                        row.line,
                        format!("a placeholder stands in for the control: {cause}"),
                    );
                    placeholder(id, found, row)
                },
            ));
        });
        report.choices.symbols.append(&mut screens.symbols);
        for (name, (display, file)) in displays {
            report.add_display(&name, file, Counts::of_objects(&display));
            catalog.project.displays.insert(name, Arc::new(display));
        }
    }
}

fn placeholder(id: ObjectId, found: &Found, row: &Row<'_>) -> Object {
    let mut object = Object::new(id, Kind::Placeholder);
    for (prop, field, usual) in [
        (Prop::X, "left", 0.0),
        (Prop::Y, "top", 0.0),
        (Prop::Width, "width", 80.0),
        (Prop::Height, "height", 24.0),
    ] {
        object.set(
            prop,
            pixels(found, row, field).ok().flatten().filter(|&given| given != 0.0).unwrap_or(usual),
        );
    }
    object.unconverted = row.source();
    object.with(Prop::Text, cell(row, "caption").or(cell(row, "type")).unwrap_or_default())
}

/// A symbol's name, and its arguments.
type Instance = (String, BTreeMap<String, Argument>);
type Refusal = (Severity, String);

fn damaged(cause: String) -> Refusal {
    (Severity::Error, format!("{cause}; mend the row"))
}

impl Screens<'_, '_> {
    /// Its tag, and its variable as ActionView spells it.
    fn point(
        &mut self,
        row: &Row<'_>,
        control: Control,
        summary: &mut Summary,
    ) -> Result<(TagPath, String), String> {
        let variable = cell(row, "variable").ok_or("variable is empty")?;
        let (path, variable) = match (cell(row, "group"), self.points.get(&lookup_key(variable))) {
            (Some(group), _) => (self.plant.path(group, variable)?, variable.to_owned()),
            (None, Some(known)) => known.clone(),
            (None, None) => {
                let (group, variable) = variable
                    .split_once(['-', '.'])
                    .ok_or_else(|| format!("there is no point {}", quote(variable)))?;
                (self.plant.path(group, variable)?, variable.to_owned())
            }
        };
        // Without the tables of its group and system, the project knows where it lies.
        let by_its_end = || {
            self.catalog
                .project
                .tags
                .keys()
                .find(|own| own.as_str().ends_with(path.as_str()))
                .cloned()
        };
        let found = self.catalog.find(&path)?.map(|(own, _)| own.clone());
        let path = found.or_else(|| (path.levels().count() == 2).then(by_its_end)?).unwrap_or(path);
        if self.catalog.record_use(
            &path,
            if control == Control::Analog { TagType::Float } else { TagType::Bool },
        ) {
            let message = "a control shows a point that is not imported, so its tag is a placeholder whose value is unknown; import its system";
            summary.add(Severity::Warning, row.line, message.to_owned());
        }
        Ok((path, variable))
    }

    fn object(
        &mut self,
        id: ObjectId,
        found: &Found,
        row: &Row<'_>,
        summary: &mut Summary,
    ) -> Result<Object, Refusal> {
        row.check_width().map_err(damaged)?;
        let word = cell(row, "type").unwrap_or_default().to_lowercase();
        let control = Control::ALL.iter().copied().find(|control| word.starts_with(control.word()));
        let control = control.ok_or_else(|| {
            (
                Severity::Warning,
                format!("the type {} has no counterpart; draw it in the designer", quote(&word)),
            )
        })?;
        let point = matches!(control, Control::Analog | Control::Digital)
            .then(|| self.point(row, control, summary))
            .transpose()
            .map_err(damaged)?;
        let (caption, length) = (
            cell(row, "caption").unwrap_or_default(),
            found.twips(row, "width").map_err(damaged)?.unwrap_or(0.0),
        );
        let figure = cell(row, "figure").unwrap_or_default();
        let variable = point.as_ref().map_or("", |(_, variable)| variable);
        let rule = self.plant.ini.rule(
            control,
            length,
            variable,
            if control == Control::Button { caption } else { figure },
        );

        let mut given = vec![("LABEL", caption.to_owned()), ("CAPTION", caption.to_owned())];
        given.retain(|_| !caption.is_empty());
        given.extend(point.map(|(path, _)| ("Tag", path.to_string())));
        if control == Control::Button {
            given.push(("TARGET", self.target(row)?));
        }
        let mut object = match self.symbol(
            control,
            rule.map(|rule| (rule.symbol.as_str(), rule.line)),
            &given,
            row.line,
            summary,
        ) {
            Some((name, arguments)) => {
                let mut symbol = Object::new(id, Kind::Symbol).with(Prop::Symbol, name.as_str());
                symbol.arguments = arguments;
                symbol
            }
            None => Object::new(id, Kind::Text)
                .with(Prop::Text, caption)
                .with(Prop::VerticalAlign, Vertical::Middle),
        };
        for (prop, field) in
            [(Prop::X, "left"), (Prop::Y, "top"), (Prop::Width, "width"), (Prop::Height, "height")]
        {
            let given = pixels(found, row, field).map_err(damaged)?;
            // A symbol keeps its own shape.
            given
                .filter(|_| object.kind == Kind::Text || matches!(prop, Prop::X | Prop::Y))
                .into_iter()
                .for_each(|given| object.set(prop, given));
        }
        color(row, "color")
            .map_err(damaged)?
            .into_iter()
            .for_each(|ink| object.set(Prop::TextColor, ink));
        found
            .number(row, "font_size")
            .map_err(damaged)?
            .into_iter()
            .for_each(|points| object.set(Prop::FontSize, (points * 4.0 / 3.0).round()));
        cell(row, "name").unwrap_or_default().clone_into(&mut object.name);
        row.dismiss(|field, text| field == "id" || text == "NULL");
        for field in row.rest().keys() {
            let message = format!(
                "the column {} has no effect, since a symbol has its own look; change the symbol if it should",
                quote(field)
            );
            summary.add(Severity::Note, row.line, message);
        }
        Ok(object)
    }

    fn target(&self, row: &Row<'_>) -> Result<String, Refusal> {
        let (target, project) = (cell(row, "target").unwrap_or_default(), &self.catalog.project);
        let own = Some(project.display_called(target))
            .filter(|name| project.displays.contains_key(*name));
        self.names.get(&lookup_key(target)).cloned().flatten().or(own.map(str::to_owned)).ok_or_else(|| {
            (Severity::Warning, format!("its target {} is not an imported screen; import that, or give the button its action in the designer", quote(target)))
        })
    }

    /// The symbol and its arguments; `None` for plain words. Where the rule's cannot be used, our usual one is.
    fn symbol(
        &mut self,
        control: Control,
        rule: Option<(&str, usize)>,
        given: &[(&str, String)],
        line: usize,
        summary: &mut Summary,
    ) -> Option<Instance> {
        let usual = match control {
            Control::Analog => "indicator/value",
            Control::Digital => "indicator/lamp",
            Control::Label => PLAIN_TEXT,
            Control::Button => "indicator/navigation-button",
        };
        let trouble = match rule {
            Some((legacy, rule_line)) => {
                self.symbols
                    .entry(legacy.to_owned())
                    .or_default()
                    .extend(given.iter().map(|(key, _)| (*key).to_owned()));
                match self.instance(legacy, control, given) {
                    Ok(instance) => return instance,
                    Err(cause) => format!(
                        "the rule on line {rule_line} of the INI gives way to {usual}: {cause}"
                    ),
                }
            }
            None => format!(
                "no rule of the INI fits this {control}, so it becomes {usual}; add one for another symbol"
            ),
        };
        summary.add(if rule.is_some() { Severity::Warning } else { Severity::Note }, line, trouble);
        self.instance(usual, control, given).ok()?
    }

    fn instance(
        &self,
        legacy: &str,
        control: Control,
        given: &[(&str, String)],
    ) -> Result<Option<Instance>, String> {
        let (mapping, project) = (self.plant.mapping, &*self.catalog.project);
        let own = mapping
            .symbols
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(legacy))
            .map_or(legacy, |(_, rule)| &rule.symbol);
        if control == Control::Label && own.eq_ignore_ascii_case(PLAIN_TEXT) {
            return Ok(None);
        }
        let (name, symbol, keys) = mapping.symbol(legacy, project)?;
        let only_tag = symbol
            .parameters
            .iter()
            .find(|it| it.kind == ParameterType::Tag && it.name != "folder")
            .map(|it| &it.name);
        let mut arguments = BTreeMap::new();
        for parameter in &symbol.parameters {
            let mapped = keys.and_then(|keys| keys.get(&parameter.name));
            let key = mapped.map_or_else(
                || match parameter.name.as_str() {
                    _ if only_tag == Some(&parameter.name) => "Tag",
                    "display" => "TARGET",
                    other => other,
                },
                String::as_str,
            );
            let is_a_key = ["Tag", "LABEL", "CAPTION", "TARGET"]
                .iter()
                .any(|known| known.eq_ignore_ascii_case(key));
            let value =
                given.iter().find(|(own, _)| own.eq_ignore_ascii_case(key)).map(|(_, value)| value);
            if let Some(value) = value.or(mapped.filter(|_| !is_a_key)) {
                arguments.insert(
                    parameter.name.clone(),
                    Argument::Fixed(parameter.kind.accept(&value.as_str().into())?),
                );
            }
        }
        // Its target may be a screen that is not in the project yet.
        if control != Control::Button {
            crate::mapping::unmet_needs(project, &name, &arguments)
                .map_err(|cause| format!("{cause}; give it its args in the mapping"))?;
        }
        Ok(Some((name, arguments)))
    }
}
