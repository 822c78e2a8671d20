use mimic_model::expr::Compiler;
use mimic_model::{Project, Tag, Value};

use super::*;
use crate::catalog::Catalog;

fn values() -> [(&'static str, Value); 7] {
    [
        ("/Run", true.into()),
        ("/Count", 6.into()),
        ("/Tank/Füllung", 2.5.into()),
        ("/Count-1", 100.into()),
        ("/1st", 1.into()),
        ("/Name", "Ab".into()),
        ("/FALSE", 9.into()),
    ]
}

fn project(placeholders: bool) -> Project {
    let tag = |(path, value): (&str, Value)| {
        let placeholder = placeholders && !matches!(path, "/Count-1" | "/FALSE");
        (
            path.parse().unwrap(),
            Tag::new(value.tag_type()).with(|tag| {
                tag.placeholder = placeholder;
                tag.unit = "m".into();
            }),
        )
    };
    Project {
        tags: std::collections::BTreeMap::from(values().map(tag)).into(),
        ..Project::default()
    }
}

pub(super) fn in_setting<T>(project: &mut Project, work: impl FnOnce(Setting<'_>) -> T) -> T {
    let (catalog, mapping, neighbours, windows) =
        (&Catalog::new(project), &Default::default(), &Default::default(), &Default::default());
    let application =
        &Application { catalog, mapping, neighbours, windows, groups: Default::default() };
    work(Setting { application, object_centre: None })
}

#[derive(Debug)]
struct Translation {
    code: String,
    uses: Vec<TagUse>,
}

fn translated(source: &str, placeholders: bool) -> Result<Translation, String> {
    let mut needs = Needs::default();
    let code = in_setting(&mut project(placeholders), |setting| {
        setting.expression(source, Use::Number, &mut needs)
    })?;
    Ok(Translation { code, uses: needs.tags })
}

fn evaluated(source: &str, placeholders: bool) -> Result<String, String> {
    let expression = Compiler::default().compile(&translated(source, placeholders)?.code)?;
    let project = project(placeholders);
    let input = |reference: &mimic_model::expr::Reference| {
        let path: TagPath = reference.target.to_string().parse().unwrap();
        let (_, value) = values().into_iter().find(|(each, _)| *each == path.as_str())?;
        match reference.field {
            mimic_model::expr::Field::Unit => Some(project.tags[&path].unit.as_str().into()),
            _ => Some(value),
        }
    };
    let inputs: Vec<_> = expression.references.iter().map(input).collect();
    Ok(expression.evaluate(&inputs)?.map(|value| value.to_string()).unwrap_or_default())
}

#[test]
fn translations_keep_their_meaning_whether_or_not_types_are_known() {
    for (source, expected) in [
        ("2 + 3 * 4 - 1", "13"),
        ("10 - (4 - 1) - -2", "9"),
        ("-2 ** 2", "4"),
        ("2 ** 3 ** 2", "64"),
        ("count / 4 + count mod 4", "3.5"),
        ("1 SHL 2 + 1", "8"),
        ("Count shr 1 > 2", "true"),
        ("Count & 2 == 2", "0"),
        ("1 | 3 ^ 3 & 2", "1"),
        ("~Count & 0xF", "9"),
        ("(Count / 4) & 1", "1"),
        ("NOT Count == 1", "false"),
        ("not not Count", "true"),
        ("Run OR Count AND 0", "true"),
        ("3 > 2 > 1", "false"),
        ("Run + Run * 2 - Run / 2", "2.5"),
        ("-Run", "-1"),
        ("Run == 1 AND tank\\FÜLLUNG <> 2.5e1 {a comment};", "true"),
        ("(Count > 5) * 10", "10"),
        ("Count.01 AND NOT Count.00", "true"),
        ("Count.Value + 1st", "7"),
        ("Count-1", "100"),
        ("Count-2", "4"),
        ("Count-1-1", "99"),
        ("Count - 1", "5"),
        ("FALSE + True", "10"),
        ("Name + \"\\{x}\" + Count.EngUnits", "Ab\\{x}m"),
        ("Text(Tank\\Füllung, \"#.00\") + DText(Count, \"!\", \"\")", "2.50!"),
        (
            "StringUpper(Name) == \"AB\" AND StringLower(Name) == \"ab\" AND StringLen(Name) == 2",
            "true",
        ),
        ("Abs(-Count) + Sqrt(16) + Int(-1.5) + Trunc(-1.5) + Sgn(-3)", "6"),
        ("Round(Count + 1.3, 1 / 2)", "7.5"),
        ("Round(Sin(30) + Cos(60) + Tan(45) + Log(Exp(2)) + Pi(), 1)", "7"),
        ("Round(ArcSin(1) + ArcCos(0) + ArcTan(1), 1)", "225"),
    ] {
        for placeholders in [false, true] {
            assert_eq!(evaluated(source, placeholders).as_deref(), Ok(expected), "{source}");
        }
    }
}

#[test]
fn conversions_are_written_only_where_they_are_needed() {
    let source = "run AND NOT (count > 4 OR Run)";
    assert_eq!(translated(source, false).unwrap().code, "{/Run} && !({/Count} > 4 || {/Run})");
    assert_eq!(
        translated(source, true).unwrap().code,
        "is_on({/Run}) && !({/Count} > 4 || is_on({/Run}))"
    );
}

#[test]
fn use_suggests_a_type() {
    let uses = translated("a AND b > 1 AND c.03 AND d == \"x\"", false).unwrap().uses;
    let kinds: Vec<_> = uses.into_iter().map(|used| used.guess).collect();
    assert_eq!(kinds, [TagType::Bool, TagType::Float, TagType::Int, TagType::Text]);
}

#[test]
fn what_cannot_be_translated_says_why() {
    for (source, cause) in [
        ("Count +", "missing at the end"),
        ("Count = 1", "where an operator should"),
        ("Count.TimeDate", "dot field"),
        ("$HistoricalLogging", "system tag"),
        ("InfoDisk(1)", "function"),
        (&"(".repeat(100), "nest more than"),
        (&"1+".repeat(100_000), "words and signs"),
        (&format!("{}1{}", "Round(1,".repeat(30), ")".repeat(30)), "too long"),
    ] {
        assert!(translated(source, false).unwrap_err().contains(cause), "{cause}");
    }
}

#[test]
fn whatever_translates_is_valid_rhai() {
    let operands = [
        "Run",
        "Count",
        "1st",
        "other",
        "2",
        ".5",
        "1e21",
        "Count.03",
        "-Run",
        "NOT Count",
        "~2",
        "Abs(1)",
        "\"é\"",
    ];
    let operators = [
        "+", "-", "*", "/", "**", " MOD ", " SHL ", "<", "==", "&", "|", "^", " AND ", " OR ", ".",
        "e",
    ];
    let (mut random, mut compiler, mut valid) =
        (fastrand::Rng::with_seed(1), Compiler::default(), 0);
    for _ in 0..1000 {
        let mut source = random.choice(operands).unwrap().to_owned();
        for _ in 0..random.usize(1..5) {
            let (operator, operand) =
                (random.choice(operators).unwrap(), random.choice(operands).unwrap());
            source = match random.u8(..3) {
                0 => format!("{operand}{operator}({source})"),
                _ => format!("{source}{operator}{operand}"),
            };
        }
        if let Ok(translation) = translated(&source, random.bool()) {
            assert_eq!(
                compiler.compile(&translation.code).err(),
                None,
                "{source}: {}",
                translation.code
            );
            valid += 1;
        }
    }
    assert!(valid > 500);
}
