//! What a name stands for: a variable, a tag, a dot field, a system tag or an alarm group.

use mimic_model::alarm::Alarm;
use mimic_model::expr::string_literal;
use mimic_model::{Tag, TagPath, TagType, quote, system_tags};

use super::TagUse;
use super::rhai::{Code, Rank, Writer};
use super::syntax::Expr;
use crate::catalog::{self, is_undeclared};
use crate::limits;

/// As their fields start, and as the import of a DBDump file labels them.
pub const ALARMS: [(&str, &str); 7] = [
    ("lolo", "low-low"),
    ("lo", "low"),
    ("hi", "high"),
    ("hihi", "high-high"),
    ("minordev", "minor deviation"),
    ("majordev", "major deviation"),
    ("roc", "rate"),
];

const SYSTEM_TAGS: [(&str, &str, TagType); 14] = [
    ("$msec", "millisecond(now())", TagType::Int),
    ("$second", "second(now())", TagType::Int),
    ("$minute", "minute(now())", TagType::Int),
    ("$hour", "hour(now())", TagType::Int),
    ("$day", "day(now())", TagType::Int),
    ("$month", "month(now())", TagType::Int),
    ("$year", "year(now())", TagType::Int),
    (
        "$time",
        "(((hour(now()) * 60 + minute(now())) * 60 + second(now())) * 1000 + millisecond(now()))",
        TagType::Int,
    ),
    ("$datetime", "(seconds(now()) / 86400)", TagType::Float),
    ("$datestring", "format(now(), \"%Y-%m-%d\")", TagType::Text),
    ("$timestring", "format(now(), \"%H:%M:%S\")", TagType::Text),
    ("$operator", "iif({@$user} == \"\", \"None\", {@$user})", TagType::Text),
    ("$operatorname", "{@$user_title}", TagType::Text),
    ("$newalarm", "({/$system/alarms/unacknowledged} > 0)", TagType::Bool),
];

pub fn path_of(name: &str) -> Result<TagPath, String> {
    if name.starts_with('$') {
        return Err(format!("the system tag {} has no counterpart here", quote(name)));
    }
    catalog::tag_path(name.split('\\'))
}

pub fn alarm_is_active(label: &str, path: &TagPath) -> String {
    format!("is_listed({}, {{{path}}}.alarms)", string_literal(label))
}

impl<'a> Writer<'a> {
    /// Records its use. It gives the definition too, where that is certain.
    pub(super) fn tag(
        &mut self,
        named: &Expr,
        guess: TagType,
    ) -> Result<(TagPath, Option<&'a Tag>), String> {
        let (path, remote) = match named {
            Expr::Name { name, .. } => (path_of(name)?, None),
            Expr::Remote { access, item } => {
                let level = item.replace(['/', '{', '}'], "_");
                (
                    catalog::tag_path([access.as_str(), &level])?,
                    Some((access.clone(), item.clone())),
                )
            }
            _ => return Err("only a tag can stand here".to_owned()),
        };
        let found = self.setting.application.catalog.find(&path)?;
        let path = found.map_or(path, |(path, _)| path.clone());
        self.needs.tags.push(TagUse { path: path.clone(), guess, remote, line: 0 });
        Ok((path, found.map(|(_, tag)| tag).filter(|tag| !tag.placeholder)))
    }

    pub(super) fn reference(&mut self, named: &Expr, guess: TagType) -> Result<Code, String> {
        let (path, tag) = self.tag(named, guess)?;
        // An indirect analog stands for whole numbers and fractions alike.
        let kind =
            tag.filter(|tag| !(tag.indirect && tag.kind == TagType::Float)).map(|tag| tag.kind);
        Ok(Code { text: format!("{{{path}}}"), rank: Rank::Atom, kind })
    }

    pub(super) fn is_tag(&self, name: &str) -> bool {
        let found = path_of(name).and_then(|path| self.setting.application.catalog.find(&path));
        found.is_ok_and(|found| found.is_some_and(|(_, tag)| !is_undeclared(tag)))
    }

    pub(super) fn value(&mut self, name: &str, guess: TagType) -> Result<Code, String> {
        let lower = name.to_lowercase();
        if let Some((variable, kind)) = self.variables.get(&lower) {
            return Ok(Code::atom(variable.clone(), *kind));
        }
        // A tag may be named TRUE.
        if lower.parse::<bool>().is_ok() && !self.is_tag(name) {
            return Ok(Code::atom(lower, TagType::Bool));
        }
        let whole = |code: String| Ok(Code::atom(code, TagType::Int));
        match (lower.as_str(), self.setting.object_centre) {
            ("$objhor", Some(centre)) => whole(format!("({})", centre.x.round() as i64)),
            ("$objver", Some(centre)) => whole(format!("({})", centre.y.round() as i64)),
            ("$accesslevel", _) => {
                let levels = self.setting.application.mapping.access_levels();
                let rows: Vec<_> =
                    levels.map(|(role, level)| format!("[\"{role}\", {level}]")).collect();
                whole(format!("lookup({{@$role}}, [{}], 0)", rows.join(", ")))
            }
            _ => match SYSTEM_TAGS.iter().find(|(known, ..)| *known == lower) {
                Some((_, code, kind)) => Ok(Code::atom((*code).to_owned(), *kind)),
                None => self.reference(&plain(name), guess),
            },
        }
    }

    pub(super) fn field(
        &mut self,
        name: &str,
        field: &str,
        guess: TagType,
    ) -> Result<Code, String> {
        let lower = field.to_lowercase();
        if lower == "value" {
            return self.value(name, guess);
        } else if let Ok(bit @ 0..32) = field.parse::<u8>() {
            let whole = self.value(name, TagType::Int)?;
            return Ok(Code::atom(format!("bit({}, {bit})", whole.text), TagType::Bool));
        } else if let Some(code) = self.alarm_state(name, &lower)? {
            return Ok(code);
        }
        // A field says nothing of its tag's type, so the guess is the weakest.
        let (path, tag) = self.tag(&plain(name), TagType::Bool)?;
        let own = |field: &str, kind| Code {
            text: format!("{{{path}}}.{field}"),
            rank: Rank::Atom,
            kind,
        };
        let state = |at: usize| {
            tag.filter(|tag| !tag.indirect).map(|tag| tag.states.get(at).map_or("", String::as_str))
        };
        let label = |suffix: &str| {
            let start = lower.strip_suffix(suffix)?;
            ALARMS.iter().find(|(known, _)| *known == start).map(|(_, label)| *label)
        };
        let limit =
            |label: &str| tag?.alarms.iter().find(|alarm: &&Alarm| alarm.label() == label)?.limit;
        Ok(match lower.as_str() {
            "name" if path.levels().count() == 1 && !tag.is_some_and(|tag| tag.indirect) => {
                own("name", Some(TagType::Text))
            }
            "name" => Code::atom(
                format!("replaced(mid({{{path}}}.path, 2, 0), \"/\", \"\\\\\", true, -1, false)"),
                TagType::Text,
            ),
            "comment" => own("description", Some(TagType::Text)),
            "engunits" => own("unit", Some(TagType::Text)),
            "mineu" => own("min", None),
            "maxeu" => own("max", None),
            "quality" => Code::atom(format!("iif({{{path}}}.good, 192, 0)"), TagType::Int),
            "offmsg" if let Some(words) = state(0) => {
                Code::atom(string_literal(words), TagType::Text)
            }
            "onmsg" if let Some(words) = state(1) => {
                Code::atom(string_literal(words), TagType::Text)
            }
            _ if let Some(label) = label("status") => {
                Code::atom(alarm_is_active(label, &path), TagType::Bool)
            }
            _ if let Some(limit) = label("limit").and_then(limit) => {
                Code::atom(format!("({:?})", limit), TagType::Float)
            }
            _ => return Err(format!("the dot field {} has no counterpart", quote(field))),
        })
    }

    /// The fields that a tag and an alarm group share.
    fn alarm_state(&mut self, name: &str, field: &str) -> Result<Option<Code>, String> {
        let (own_field, counter) = match field {
            "alarm" | "normal" => ("alarms", system_tags::ACTIVE_ALARMS),
            "unack" | "ack" => ("unacknowledged", system_tags::UNACKNOWLEDGED_ALARMS),
            _ => return Ok(None),
        };
        let group = self.setting.application.group(name).filter(|_| !self.is_tag(name));
        let text = match group {
            _ if name.eq_ignore_ascii_case("$System") => format!("({{{counter}}} > 0)"),
            Some(group) if group.members.len() > limits::GROUP_MEMBERS => {
                return Err(format!(
                    "the group {} has more than {} tags with alarms",
                    quote(name),
                    limits::GROUP_MEMBERS
                ));
            }
            Some(group) => {
                let states: Vec<_> =
                    group.members.iter().map(|path| format!("{{{path}}}.{own_field}")).collect();
                format!("any_on([{}])", states.join(", "))
            }
            None => format!("is_on({{{}}}.{own_field})", self.tag(&plain(name), TagType::Bool)?.0),
        };
        let code = Code::atom(text, TagType::Bool);
        Ok(Some(if matches!(field, "normal" | "ack") { code.negated() } else { code }))
    }
}

pub(super) fn plain(name: &str) -> Expr {
    Expr::Name { name: name.to_owned(), field: None }
}
