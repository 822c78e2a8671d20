use crate::tools::*;

const DATA: [(&str, &str); 9] = [
    ("A1", "4"),
    ("A2", "1"),
    ("A3", "pump"),
    ("A5", "10"),
    ("B1", "Low"),
    ("B2", "high"),
    ("B3", "High alarm"),
    ("B5", "high"),
    ("C1", "=1/0"),
];

/// Each line is a formula and its value.
const CASES: &str = include_str!("formulas.txt");

fn computed(formulas: &[&str]) -> Vec<String> {
    let names: Vec<String> = (1..=formulas.len()).map(|row| format!("E{row}")).collect();
    let cells = names.iter().map(String::as_str).zip(formulas.iter().copied());
    let filled = fill(&template(&cells.chain(DATA).collect::<Vec<_>>()), &[]);
    names.iter().map(|name| cell(&filled, name).to_string()).collect()
}

#[test]
fn formulas_have_the_values_of_a_spreadsheet() {
    let (formulas, expected): (Vec<_>, Vec<_>) =
        CASES.lines().map(|line| line.split_once(" → ").unwrap()).unzip();
    for ((formula, expected), value) in formulas.iter().zip(expected).zip(computed(&formulas)) {
        assert_eq!(value, expected, "{formula}");
    }
}

#[test]
fn what_cannot_be_computed_has_no_value() {
    let deep = format!("={}1{}", "ABS(".repeat(500), ")".repeat(500));
    let formulas = [
        "=BESSELJ(1,2)",
        "=E1+1",
        "=IFERROR(E1,0)",
        "=COUNT(E1:E2)",
        "=E6",
        "=E5",
        "=[1]Other!A1",
        "=SUM({1,2})",
        "=\"1/2/2026\"+1",
        "=ISNUMBER(Nowhere)",
        "=A1:A2*2",
        &deep,
    ];
    assert_eq!(computed(&formulas), [""; 12]);
    let spilt = template_with(&[("B1", "=SUM(A2)")], |sheet| {
        sheet.write_array_formula(0, 0, 1, 0, "=ROW(1:2)")
    });
    assert_eq!(shown(&fill(&spilt, &[]), "A1 A2 B1"), "||");
}

#[test]
fn long_chains_and_deep_names_need_no_deep_stack() {
    let chain = template(&[("A2", VALUES), ("B2", "=A2+B1"), ("C1", "=INDEX(B2:B2,10000)")]);
    assert_eq!(shown(&fill(&chain, &numbers([1; 10_000])), "C1"), "10000");
    let mut book = rust_xlsxwriter::Workbook::new();
    put(book.add_worksheet(), &[("A1", "=Again")]);
    let looping =
        book.define_name("Again", "=SUM(IF(1,ROUND(Again,0)))").unwrap().save_to_buffer().unwrap();
    assert_eq!(shown(&fill(&looping, &[]), "A1"), "");
}
