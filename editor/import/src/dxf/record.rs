//! The entities, blocks and tables of a file.

use std::collections::HashMap;

use kurbo::{Affine, Point, Vec2};

use super::pairs::Pair;
use super::text::unescaped;
use crate::limits;
use crate::report::Fault;

/// Groups that belong together, found by their code.
#[derive(Clone, Copy, Default)]
pub struct Groups<'a>(pub &'a [Pair<'a>]);

impl<'a> Groups<'a> {
    pub fn all(self, code: i32) -> impl Iterator<Item = &'a Pair<'a>> {
        self.0.iter().filter(move |pair| pair.code == code)
    }

    pub fn word(self, code: i32) -> Option<&'a str> {
        self.all(code).next().map(Pair::word)
    }

    pub fn number(self, code: i32, default: f64) -> Result<f64, Fault> {
        self.all(code).next().map_or(Ok(default), Pair::number)
    }

    pub fn numbers(self, code: i32) -> Result<Vec<f64>, Fault> {
        self.all(code).map(Pair::number).collect()
    }

    pub fn integer(self, code: i32, default: i32) -> Result<i32, Fault> {
        Ok(self.number(code, default.into())? as i64 as i32)
    }

    pub fn has_flag(self, code: i32, flag: i32) -> Result<bool, Fault> {
        Ok(self.integer(code, 0)? & flag != 0)
    }

    /// In radians.
    pub fn angle(self, code: i32) -> Result<f64, Fault> {
        Ok((self.number(code, 0.0)? % 360.0).to_radians())
    }

    pub fn point(self, code: i32) -> Result<Point, Fault> {
        Ok(Point::new(self.number(code, 0.0)?, self.number(code + 10, 0.0)?))
    }

    pub fn vector(self, code: i32) -> Result<Vec2, Fault> {
        self.point(code).map(Point::to_vec2)
    }

    pub fn points(self, code: i32) -> Result<Vec<Point>, Fault> {
        self.split(code).map(|part| part.point(code)).collect()
    }

    /// The parts that each start with `code`.
    pub fn split(self, code: i32) -> impl Iterator<Item = Self> {
        let parts = self.0.chunk_by(move |_, next| next.code != code);
        parts.filter(move |part| part[0].code == code).map(Self)
    }

    /// What comes before the first of `codes`, and the rest.
    pub fn cut_at(self, codes: &[i32]) -> (Self, Self) {
        let at = self.0.iter().position(|pair| codes.contains(&pair.code));
        let (before, rest) = self.0.split_at(at.unwrap_or(self.0.len()));
        (Self(before), Self(rest))
    }

    /// The direction that the entity's plane faces.
    pub fn normal(self) -> Result<[f64; 3], Fault> {
        let normal = [self.number(210, 0.0)?, self.number(220, 0.0)?, self.number(230, 1.0)?];
        Ok(unit(normal).unwrap_or([0.0, 0.0, 1.0]))
    }

    /// From the entity's own plane (its OCS) to the view from above.
    pub fn plane(self) -> Result<Affine, Fault> {
        let z = self.normal()?;
        let is_near_pole = z[0].abs().max(z[1].abs()) < 1.0 / 64.0;
        let x = cross(if is_near_pole { [0.0, 1.0, 0.0] } else { [0.0, 0.0, 1.0] }, z);
        let x = unit(x).unwrap_or(x);
        let y = cross(z, x);
        let height = self.number(30, self.number(38, 0.0)?)?;
        Ok(Affine::new([x[0], x[1], y[0], y[1], z[0] * height, z[1] * height]))
    }
}

pub fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [1, 2, 0].map(|next| a[next] * b[(next + 1) % 3] - a[(next + 1) % 3] * b[next])
}

fn unit(vector: [f64; 3]) -> Option<[f64; 3]> {
    let length = vector[0].hypot(vector[1]).hypot(vector[2]);
    (length > 1e-12).then(|| vector.map(|part| part / length))
}

/// An entity, or an entry of a table.
pub struct Record<'a> {
    /// In upper case.
    pub kind: String,
    pub line: usize,
    pub groups: Groups<'a>,
    /// What programs have attached to it.
    pub extended: Groups<'a>,
    /// A polyline's vertices, or an insert's attributes.
    pub followers: Vec<Record<'a>>,
}

impl Record<'_> {
    /// Its start, as the file has it.
    pub fn source(&self) -> String {
        let pairs = self.groups.0.iter().take(limits::PLACEHOLDER_BYTES / 4);
        pairs.map(|pair| format!("{}\n{}\n", pair.code, pair.value)).collect()
    }

    /// The name of a block or of a table's entry, as it is compared.
    pub fn key(&self) -> String {
        unescaped(self.groups.word(2).unwrap_or_default()).to_uppercase()
    }
}

pub struct Block<'a> {
    pub head: Record<'a>,
    pub entities: Vec<Record<'a>>,
}

#[derive(Default)]
pub struct File<'a> {
    header: HashMap<&'a str, Groups<'a>>,
    /// By table and key.
    entries: HashMap<(String, String), Record<'a>>,
    pub blocks: HashMap<String, Block<'a>>,
    pub entities: Vec<Record<'a>>,
}

impl<'a> File<'a> {
    pub fn new(pairs: &'a [Pair<'a>]) -> Self {
        let (mut file, mut section, mut block) =
            (Self::default(), String::new(), None::<Block<'a>>);
        for groups in Groups(pairs).split(0) {
            let (kind, line) = (groups.0[0].word().to_uppercase(), groups.0[0].line);
            // Embedded objects and applications' data use the same codes again.
            let (groups, extended) = groups.cut_at(&[101, 1001]);
            let record = Record { kind, line, groups, extended, followers: Vec::new() };
            match (&*section, &*record.kind) {
                (_, "SECTION") => {
                    section = record.key();
                    file.header
                        .extend(groups.split(9).map(|variable| (variable.0[0].word(), variable)));
                }
                (_, "ENDSEC" | "SEQEND") => {}
                ("TABLES", _) => {
                    drop(file.entries.insert((record.kind.clone(), record.key()), record))
                }
                ("BLOCKS", "BLOCK") => block = Some(Block { head: record, entities: Vec::new() }),
                ("BLOCKS", "ENDBLK") => {
                    file.blocks.extend(block.take().map(|block| (block.head.key(), block)))
                }
                ("BLOCKS", _) => {
                    if let Some(block) = &mut block {
                        add(&mut block.entities, record);
                    }
                }
                ("ENTITIES", _) => add(&mut file.entities, record),
                _ => {}
            }
        }
        file
    }

    pub fn variable(&self, name: &str) -> Groups<'a> {
        self.header.get(name).copied().unwrap_or_default()
    }

    /// An entry that is missing has all the defaults.
    pub fn entry(&self, table: &str, name: &str) -> Groups<'a> {
        let entry = self.entries.get(&(table.to_owned(), unescaped(name).to_uppercase()));
        entry.map(|entry| entry.groups).unwrap_or_default()
    }
}

fn add<'a>(entities: &mut Vec<Record<'a>>, record: Record<'a>) {
    match entities.last_mut() {
        Some(last)
            if matches!(
                (&*last.kind, &*record.kind),
                ("POLYLINE", "VERTEX") | ("INSERT", "ATTRIB")
            ) =>
        {
            last.followers.push(record);
        }
        _ => entities.push(record),
    }
}
