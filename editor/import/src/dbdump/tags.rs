//! One row of a DBDump file as a tag. An empty cell leaves what the tag has.

use mimic_model::{Severity, Tag, TagPath, TagType, Value, quote, without_binary_noise};

use super::sections::{NAME, Part, Section};
use super::{ROOT_GROUP, columns};
use crate::addresses;
use crate::catalog::Catalog;
use crate::read::table::{Numbers, Row};
use crate::read::text::word_key;
use crate::report::Summary;

pub struct Reader<'a, 'project> {
    pub part: &'a Part,
    pub numbers: Numbers,
    pub catalog: &'a mut Catalog<'project>,
    pub summary: &'a mut Summary,
    /// The tag with the alarm, the tag that inhibits it, and the line.
    pub inhibitors: Vec<(TagPath, TagPath, usize)>,
}

/// Whether a row says nothing new. Its area and addresses are only completed later.
pub fn is_same(old: &Tag, new: &Tag) -> bool {
    let outline = |tag: &Tag| {
        let (source, items) = addresses::origin(tag);
        let [read, write] = items.map(str::to_owned);
        let mut bare = tag.clone().with(|tag| {
            tag.device = source.to_owned();
            tag.read = read;
            tag.write = write;
        });
        bare.area = bare.area.rsplit('/').next().unwrap_or_default().to_lowercase();
        bare.unconverted.retain(|key, _| !addresses::ITEMS.contains(&key.as_str()));
        bare.alarms.iter_mut().for_each(|alarm| alarm.suppress.make_ascii_lowercase());
        bare
    };
    outline(old) == outline(new)
}

fn set_text(row: &Row<'_>, column: &str, own: &mut String) {
    row.text(column).into_iter().for_each(|text| text.clone_into(own));
}

impl Reader<'_, '_> {
    /// The tag itself comes first; one for its raw value may follow.
    pub fn tag(
        &mut self,
        row: &Row<'_>,
        path: &TagPath,
        mut tag: Tag,
    ) -> Result<Vec<(TagPath, Tag)>, String> {
        row.check_width()?;
        let (Section::Memory(kind) | Section::Io(kind) | Section::Indirect(kind)) =
            self.part.section
        else {
            let message = format!(
                "a tag of the section {} has no counterpart, so it is a placeholder; draw what used it anew",
                quote(&self.part.heading)
            );
            self.summary.add(Severity::Warning, row.line, message);
            let mut unconverted = row.source();
            unconverted.insert("Section".to_owned(), self.part.heading.clone());
            return Ok(vec![(
                path.clone(),
                Tag::new(TagType::Text).with(|tag| {
                    tag.placeholder = true;
                    tag.unconverted = unconverted;
                }),
            )]);
        };
        (tag.kind, tag.indirect) = (kind, matches!(self.part.section, Section::Indirect(_)));
        tag.initial = tag.initial.take().and_then(|old| old.convert(kind).ok());
        set_text(row, "Comment", &mut tag.description);
        set_text(row, "Group", &mut tag.area);
        if tag.area.eq_ignore_ascii_case(ROOT_GROUP) {
            tag.area.clear();
        }
        tag.log = row.truth("Logged")?.unwrap_or(tag.log);
        // A device's last value would be a frozen one, and a pointer is always kept.
        tag.retain = row.truth("RetentiveValue")?.unwrap_or(tag.retain)
            && self.part.section == Section::Memory(kind);
        match kind {
            _ if tag.indirect => {}
            TagType::Bool => self.discrete(row, path, &mut tag)?,
            TagType::Text | TagType::Time => {
                tag.initial = row.text("InitialMessage").map(Value::from).or(tag.initial.take())
            }
            TagType::Int | TagType::Float => self.analog(row, path, &mut tag)?,
        }
        tag.initial.take_if(|initial| *initial == kind.zero());
        let raw = match self.part.section {
            Section::Io(_) => self.connect(row, path, &mut tag)?,
            _ => {
                (tag.device, tag.read, tag.write, tag.scale, tag.offset) = Default::default();
                None
            }
        };
        row.dismiss(|column, text| {
            (column == "AlarmComment" && text == tag.description)
                || columns::says_nothing(column, text)
        });
        if tag.description.is_empty() && tag.alarms.is_empty() {
            set_text(row, "AlarmComment", &mut tag.description);
        }
        let rest = row.rest();
        self.summary.add_unconverted(row.line, rest.keys());
        tag.unconverted.extend(rest);
        Ok([(path.clone(), tag)].into_iter().chain(raw).collect())
    }

    fn discrete(&mut self, row: &Row<'_>, path: &TagPath, tag: &mut Tag) -> Result<(), String> {
        tag.initial = row.truth("InitialDisc")?.map(Value::Bool).or(tag.initial.take());
        let words = ["OffMsg", "OnMsg"].map(|column| row.text(column));
        if words != [None; 2] {
            let old = |at: usize| tag.states.get(at).map_or(["Off", "On"][at], String::as_str);
            tag.states =
                vec![words[0].unwrap_or(old(0)).to_owned(), words[1].unwrap_or(old(1)).to_owned()];
        }
        self.discrete_alarm(row, path, tag)
    }

    fn analog(&mut self, row: &Row<'_>, path: &TagPath, tag: &mut Tag) -> Result<(), String> {
        let number = |columns: &[&'static str]| row.number(row.either(columns), self.numbers);
        set_text(row, "EngUnits", &mut tag.unit);
        let initial =
            number(&["InitialValue"])?.map(|initial| Tag::new(tag.kind).fitted(&initial.into()));
        tag.initial = initial
            .transpose()
            .map_err(|cause| format!("InitialValue: {cause}"))?
            .or(tag.initial.take());
        let (min, max) = (
            number(&["MinEU", "MinValue"])?.or(tag.min),
            number(&["MaxEU", "MaxValue"])?.or(tag.max),
        );
        // A scale may fall as the raw value rises.
        (tag.min, tag.max) =
            if min.zip(max).is_some_and(|(min, max)| min > max) { (max, min) } else { (min, max) };
        tag.log_deadband = number(&["LogDeadband"])?
            .map_or(tag.log_deadband, |band| Some(band).filter(|&band| band > 0.0));
        self.analog_alarms(row, path, tag)
    }

    /// Gives the tag of the raw value, where the conversion needs a calculation.
    fn connect(
        &mut self,
        row: &Row<'_>,
        path: &TagPath,
        tag: &mut Tag,
    ) -> Result<Option<(TagPath, Tag)>, String> {
        let old = tag.clone();
        let (old_source, [old_item, old_write]) = addresses::origin(&old);
        let given = |text: Option<&'_ str>, old: &str, column| {
            text.or(Some(old).filter(|old| !old.is_empty()))
                .map(str::to_owned)
                .ok_or(format!("{column} is empty"))
        };
        let source = given(row.text("AccessName"), old_source, "AccessName")?;
        let own_name =
            row.truth("ItemUseTagname")?.unwrap_or(false).then(|| row.text(NAME)).flatten();
        let item = given(own_name.or(row.text("ItemName")), old_item, "ItemName")?;
        let is_read_only =
            row.truth("ReadOnly")?.unwrap_or(!old_item.is_empty() && old_write.is_empty());

        let number = |column| row.number(column, self.numbers);
        let ranges = [
            number("MinRaw")?,
            number("MaxRaw")?,
            number("MinEU")?.or(tag.min),
            number("MaxEU")?.or(tag.max),
        ];
        let conversion = row.text(row.either(&["Conversion", "DConversion"])).map(word_key);
        let mut scaling = |scale: f64, offset: f64| {
            if scale == 0.0 || !(scale + offset).is_finite() {
                return Err("its raw range or its range in units is empty".to_owned());
            }
            let [scale, offset] = [scale, offset].map(without_binary_noise);
            (tag.scale, tag.offset) =
                (Some(scale).filter(|&it| it != 1.0), Some(offset).filter(|&it| it != 0.0));
            Ok(())
        };
        match (conversion.as_deref(), ranges) {
            (Some("direct"), _) => scaling(1.0, 0.0)?,
            (Some("reverse"), _) => scaling(-1.0, 1.0)?,
            (Some("linear") | None, [Some(raw_low), Some(raw_high), Some(low), Some(high)]) if [raw_low, raw_high] == [low, high] => scaling(1.0, 0.0)?,
            (Some("linear") | None, [Some(raw_low), Some(raw_high), Some(low), Some(high)]) => {
                let scale = (high - low) / (raw_high - raw_low);
                scaling(scale, low - raw_low * scale)?
            }
            (Some("linear") | None, [None, None, ..]) => {}
            (Some("squareroot" | "sqrt"), [Some(raw_low), Some(raw_high), Some(low), Some(high)]) if raw_high != raw_low => {
                let (raw_path, mut raw) = (path.join("raw")?, Tag::new(TagType::Float));
                addresses::attach(self.catalog, &raw_path, &mut raw, &source, [&item, ""])?;
                let share = format!("clamp(scale({{{raw_path}}}, {raw_low:?}, {raw_high:?}, 0, 1), 0, 1)");
                tag.calc = format!("scale(sqrt({share}), 0, 1, {low:?}, {high:?})");
                (tag.device, tag.read, tag.write, tag.scale, tag.offset) = Default::default();
                return Ok(Some((raw_path, raw)));
            }
            (Some("linear" | "squareroot" | "sqrt") | None, _) => return Err("its conversion needs MinRaw, MaxRaw, MinEU and MaxEU, with two different raw values".to_owned()),
            (Some(other), _) => return Err(format!("the conversion {} is not Linear, Square Root, Direct or Reverse", quote(other))),
        }
        tag.calc.clear();
        addresses::attach(
            self.catalog,
            path,
            tag,
            &source,
            [&item, if is_read_only { "" } else { &item }],
        )?;
        Ok(None)
    }
}
