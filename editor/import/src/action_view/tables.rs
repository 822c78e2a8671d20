//! The project's tables, exported beside its INI. Their names and columns are not published, so likely ones
//! are recognised, and the mapping gives the rest.

use std::collections::HashMap;

use mimic_model::{Severity, quote};

use super::Importer;
use crate::limits;
use crate::mapping::ActionView;
use crate::read::table::{Layout, Numbers, Row, Sheet, Table, delimited};
use crate::read::text::{self, word_key};
use crate::report::{Fault, Log, Report};
use crate::source::{file_name, workbook_sheets};

/// A field, and the headings that it may have besides its own name. With a `!`, it is needed.
type Field = (&'static str, &'static str);

pub struct Kind {
    pub name: &'static str,
    other_names: &'static str,
    fields: &'static [Field],
}

const ID: Field = ("id", "code codigo cod");
const NAME: Field = ("!name", "nome sigla");
const DESCRIPTION: Field = ("description", "descricao descr desc title titulo");
const GROUP: Field = ("!group", "grupo groupid idgrupo codgrupo");
const VARIABLE: Field = ("!variable", "variavel var point ponto name nome sigla");
const CHANNEL: Field = ("channel", "canal device");
const ADDRESS: Field = ("address", "endereco inputaddress");
const COMMAND: Field = ("command_address", "enderecocomando outputaddress command comando");
const POINT_FIELDS: &[Field] = &[
    ID,
    GROUP,
    VARIABLE,
    DESCRIPTION,
    CHANNEL,
    ADDRESS,
    COMMAND,
    ("type", "tipo kind"),
    ("unit", "unidade units"),
    ("min", "minimo minimum"),
    ("max", "maximo maximum"),
    ("scale", "escala fator factor"),
    ("offset", "deslocamento"),
    ("states", "estados"),
    ("off_text", "state0 estado0"),
    ("on_text", "state1 estado1"),
    ("alarm_state", "estadoalarme"),
    ("low_low", "lolo limiteinferioremergencia"),
    ("low", "lo limiteinferior"),
    ("high", "hi limitesuperior"),
    ("high_high", "hihi limitesuperioremergencia"),
    ("priority", "prioridade"),
    ("history", "historico log logged"),
    ("deadband", "bandamorta"),
];

pub const KINDS: [Kind; 9] = [
    Kind {
        name: "region",
        other_names: "regions regional regionais",
        fields: &[ID, NAME, DESCRIPTION],
    },
    Kind {
        name: "system",
        other_names: "systems sistema sistemas",
        fields: &[ID, NAME, DESCRIPTION, ("region", "regional regionid idregional")],
    },
    Kind {
        name: "group",
        other_names: "groups grupo grupos",
        fields: &[ID, NAME, DESCRIPTION, ("system", "sistema systemid idsistema")],
    },
    Kind {
        name: "point",
        other_names: "points ponto pontos variavel variaveis",
        fields: POINT_FIELDS,
    },
    Kind {
        name: "analog",
        other_names: "analogs analogica analogicas varanl",
        fields: POINT_FIELDS,
    },
    Kind { name: "digital", other_names: "digitals digitais vardig", fields: POINT_FIELDS },
    Kind {
        name: "address",
        other_names: "addresses endereco enderecos",
        fields: &[GROUP, VARIABLE, CHANNEL, ADDRESS, COMMAND],
    },
    Kind {
        name: "form",
        other_names: "forms tela telas",
        fields: &[
            ("id", "formid code codigo"),
            ("!name", "formname nome"),
            ("description", "caption title titulo descricao"),
            ("system", "sistema systemid idsistema"),
            ("width", "largura"),
            ("height", "altura"),
            ("background", "backcolor corfundo"),
        ],
    },
    Kind {
        name: "control",
        other_names: "controls objeto objetos",
        fields: &[
            ("id", "controlid"),
            ("!form", "formid formname tela"),
            ("!type", "controltype tipo kind"),
            ("name", "controlname nome"),
            ("!left", "x esquerda"),
            ("!top", "y topo"),
            ("width", "length lenght largura comprimento"),
            ("height", "altura"),
            ("group", "grupo groupid idgrupo"),
            ("variable", "variavel var point ponto tag"),
            ("caption", "text texto label"),
            ("figure", "figura picture"),
            ("target", "destino link"),
            ("color", "forecolor cor"),
            ("font_size", "fontsize"),
        ],
    },
];

const LAYOUT: Layout =
    Layout { title: "an ActionView table", required: &[], optional: &[], telltales: &[] };

pub struct Found {
    pub kind: &'static str,
    pub file: String,
    pub table: Table,
    pub numbers: Numbers,
}

/// SQL Server exports an empty cell as a word.
pub fn cell<'a>(row: &Row<'a>, field: &str) -> Option<&'a str> {
    row.text(field).filter(|text| *text != "NULL")
}

/// What an id or a name is looked up by. A spreadsheet may have made `2.0` or `2E+00` of `2`.
pub fn lookup_key(text: &str) -> String {
    let has_marks = text.contains(['.', ',', '+']);
    let whole = text
        .replace(',', ".")
        .parse()
        .ok()
        .filter(|number: &f64| has_marks && number.fract() == 0.0);
    whole.map_or_else(|| text.to_lowercase(), |number| number.to_string())
}

impl Found {
    /// They are mostly whole, so `2.100` is not simply 2.1.
    pub fn twips(&self, row: &Row<'_>, field: &str) -> Result<Option<f64>, String> {
        match cell(row, field).and_then(|text| text.rsplit_once(['.', ','])) {
            Some((_, rest)) if rest.len() == 3 => {
                Ok(row.whole::<i32>(field, self.numbers)?.map(f64::from))
            }
            _ => self.number(row, field),
        }
    }

    pub fn number(&self, row: &Row<'_>, field: &str) -> Result<Option<f64>, String> {
        cell(row, field).map_or(Ok(None), |_| row.number(field, self.numbers))
    }
}

/// Without the accents of Portuguese.
fn key(word: &str) -> String {
    let plain = |letter| {
        "áàâãéêíóôõúç"
            .chars()
            .position(|c| c == letter)
            .map_or(letter, |at| b"aaaaeeiooouc"[at].into())
    };
    word_key(&word[..word.floor_char_boundary(100)]).chars().map(plain).collect()
}

fn bare(field: &'static str) -> &'static str {
    field.trim_start_matches('!')
}

pub fn validate(mapping: &ActionView) -> Result<(), String> {
    let names = || KINDS.map(|kind| kind.name).join(", ");
    for table in mapping.tables.keys().chain(mapping.columns.keys()) {
        let kind = KINDS.iter().find(|kind| kind.name == table);
        let kind = kind.ok_or_else(|| {
            format!("actionview: the table {} is not one of {}", quote(table), names())
        })?;
        let known: Vec<_> = kind.fields.iter().map(|(field, _)| bare(field)).collect();
        if let Some(stray) = mapping
            .columns
            .get(table)
            .into_iter()
            .flat_map(|all| all.keys())
            .find(|field| !known.contains(&field.as_str()))
        {
            return Err(format!(
                "actionview.columns.{table}: {} is not one of {}",
                quote(stray),
                known.join(", ")
            ));
        }
    }
    Ok(())
}

impl Kind {
    /// `title` may be such as `dbo.FORM` or `North_FORM`.
    fn called(title: &str, mapping: &ActionView) -> Option<&'static Self> {
        let (whole, last) =
            (key(title), key(title.rsplit(['.', '_', '-', ' ']).next().unwrap_or(title)));
        let given = |kind: &&Self| {
            mapping.tables.get(kind.name).map(|own| key(own.strip_suffix(".csv").unwrap_or(own)))
        };
        let is_usual = |kind: &&Self| {
            given(kind).is_none()
                && kind.other_names.split(' ').chain([kind.name]).any(|name| name == last)
        };
        KINDS
            .iter()
            .find(|kind| given(kind).as_ref() == Some(&whole))
            .or_else(|| KINDS.iter().find(is_usual))
    }

    /// For each field, the position of its heading.
    fn positions(
        &self,
        headings: &[&str],
        mapping: &ActionView,
    ) -> Vec<(&'static str, Option<usize>)> {
        let mut keys: Vec<_> = headings.iter().map(|heading| key(heading)).collect();
        let given = |field: &str| mapping.columns.get(self.name)?.get(field);
        let mut take = |wanted: &str| {
            let at = keys.iter().position(|own| !own.is_empty() && *own == key(wanted))?;
            keys[at].clear();
            Some(at)
        };
        let mut found: Vec<_> = self
            .fields
            .iter()
            .map(|(field, _)| (bare(field), given(bare(field)).and_then(|own| take(own))))
            .collect();
        for ((field, position), (_, others)) in
            found.iter_mut().zip(self.fields).filter(|((field, _), _)| given(field).is_none())
        {
            *position = [*field].into_iter().chain(others.split(' ')).find_map(&mut take);
        }
        found
    }

    fn score(&self, headings: &[&str], mapping: &ActionView) -> usize {
        let known =
            self.positions(headings, mapping).into_iter().filter(|(_, at)| at.is_some()).count();
        if headings.len() > 1 { 1 + known } else { known }
    }

    fn table(
        &self,
        sheet: Sheet,
        mapping: &ActionView,
        report: &mut Report,
    ) -> Result<Table, Fault> {
        let candidates = sheet
            .records
            .iter()
            .take(limits::HEADER_ROWS)
            .map(|record| record.texts().collect::<Vec<_>>());
        let best = candidates
            .enumerate()
            .min_by_key(|(_, texts)| std::cmp::Reverse(self.score(texts, mapping)));
        let (header, headings) = best.ok_or_else(|| Fault::whole("the table is empty"))?;
        let (line, positions) = (sheet.records[header].line, self.positions(&headings, mapping));
        let taken: Vec<_> = positions
            .iter()
            .map(|(field, at)| (*field, at.map(|at| headings[at].to_owned())))
            .collect();
        report.choices.columns.insert(
            self.name,
            (headings.iter().map(|heading| (*heading).to_owned()).collect(), taken.clone()),
        );
        for ((field, heading), (declared, _)) in taken.iter().zip(self.fields) {
            let given = mapping
                .columns
                .get(self.name)
                .and_then(|all| all.get(*field))
                .filter(|own| !own.is_empty());
            if heading.is_none() && (declared.starts_with('!') || given.is_some()) {
                let message = format!(
                    "the table has no column {} for the field {field}; name its heading under [actionview.columns.{}] in the mapping",
                    quote(given.map_or(field, String::as_str)),
                    self.name
                );
                return Err(Fault::at(line, message).in_sheet(&sheet.name));
            }
        }
        let names: HashMap<_, _> =
            taken.into_iter().filter_map(|(field, heading)| Some((heading?, field))).collect();
        Table::with_names(sheet, header, &LAYOUT, &|heading| names.get(heading).copied())
    }
}

impl Importer<'_> {
    pub(super) fn tables_beside(&self, ini: &str, report: &mut Report) -> Vec<Found> {
        let mut found = Vec::new();
        for file in self.neighbours.beside(ini).iter() {
            let sheets = self.sheets_of(file, report).unwrap_or_else(|fault| {
                self.neighbours.claim(file);
                Log::new(file, &mut report.findings).add(
                    Severity::Error,
                    fault.line,
                    fault.message,
                );
                Vec::new()
            });
            let before = found.len();
            for (kind, sheet) in sheets {
                self.neighbours.claim(file);
                let table = kind.table(sheet, &self.mapping.actionview, report);
                let log = &mut Log::new(file, &mut report.findings);
                let Ok(table) =
                    table.map_err(|fault| log.add(Severity::Error, fault.line, fault.message))
                else {
                    continue;
                };
                let numeric = [
                    "min",
                    "max",
                    "scale",
                    "offset",
                    "low_low",
                    "low",
                    "high",
                    "high_high",
                    "deadband",
                    "left",
                    "top",
                    "width",
                ];
                let cells = table.rows().flat_map(|row| {
                    numeric.into_iter().filter_map(move |field| Some((row.line, row.peek(field)?)))
                });
                let numbers = Numbers::of(self.options.decimal, cells, log);
                table.doubt.iter().for_each(|doubt| {
                    log.add(Severity::Warning, doubt.line, doubt.message.as_str())
                });
                found.push(Found { kind: kind.name, file: file.clone(), table, numbers });
            }
            report.files += usize::from(found.len() > before);
        }
        found
    }

    fn sheets_of(
        &self,
        file: &str,
        report: &mut Report,
    ) -> Result<Vec<(&'static Kind, Sheet)>, Fault> {
        let (mapping, name) = (&self.mapping.actionview, file_name(file).to_lowercase());
        let (stem, extension) = name.rsplit_once('.').unwrap_or((&name, ""));
        let own = Kind::called(stem, mapping).filter(|_| extension != "ini");
        if own.is_none() && !["xlsx", "xlsm", "xls", "ods"].contains(&extension) {
            return Ok(Vec::new());
        }
        let bytes = self
            .neighbours
            .peek(file)
            .map_err(|cause| Fault::whole(format!("it cannot be read: {cause}")))?;
        if let Some(sheets) = workbook_sheets(&bytes)? {
            let sheets: Vec<_> =
                sheets.into_iter().filter(|sheet| !sheet.records.is_empty()).collect();
            let alone = own.filter(|_| sheets.len() == 1);
            return Ok(sheets
                .into_iter()
                .filter_map(|sheet| Some((Kind::called(&sheet.name, mapping).or(alone)?, sheet)))
                .collect());
        }
        let text::Text { content, damage, guess } = text::decode(&bytes, self.options.encoding);
        let Some(kind) = own else { return Ok(Vec::new()) };
        damage.map_or(Ok(()), Err)?;
        guess.into_iter().for_each(|guess| {
            Log::new(file, &mut report.findings).add(Severity::Note, guess.line, guess.message)
        });
        let sheet = delimited::read(&content, |headings| kind.score(headings, mapping));
        Ok(vec![(
            kind,
            sheet.ok_or_else(|| {
                Fault::whole("the table has no header; export it with its column names")
            })??,
        )])
    }
}
