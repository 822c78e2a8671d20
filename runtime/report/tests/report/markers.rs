use mimic_report::{Kind, Request, Template};
use rust_xlsxwriter::Format;
use serde_json::json;

use crate::tools::*;

#[test]
fn markers_with_one_id_make_one_request() {
    let bytes = template(&[
        ("A4", "&ATV{id:'a', field:'time', sortfield:'quality'}ATV&"),
        ("B4", "&ATV{id:'a', type:'query', data:{tag:'/x', scale:0.5}}ATV&"),
        ("C4", "&ATV{id:'a', formula:'{value}*{factor}&\"{no}\"'}ATV&"),
        ("A9", "By &ATV{type:'meta', field:'by'}ATV&"),
    ]);
    let template = Template::read(&bytes).unwrap();
    let query = Request {
        id: "a".into(),
        kind: Kind::Query,
        data: json!({"tag": "/x", "scale": 0.5}),
        fields: ["time", "quality", "value", "factor"].map(String::from).into(),
        place: "Sheet1!B4".into(),
    };
    assert_eq!(template.requests()[0], query);
    assert_eq!(
        (template.requests()[1].kind, &template.requests()[1].data),
        (Kind::Meta, &json!(null))
    );
    assert_eq!(template.sheet_names(), ["Sheet1"]);
    let _: &(dyn Send + Sync) = &template;
}

#[test]
fn markers_are_read_as_people_type_them() {
    let data = |bytes: &[u8]| Template::read(bytes).unwrap().requests()[0].data.clone();
    for (marker, expected) in [
        ("&ATV{type:‘node’, data:“/a”}ATV&", "/a"),
        ("&ATV{type:„node“, data:’/a’}ATV&", "/a"),
        ("&ATV{\r\n type :\u{a0}'Node',\n data: '/a',\n}ATV& ", "/a"),
        ("&ATV{{\"type\":\"node\", \"data\":\"/a\"}}ATV&", "/a"),
        ("&ATV{type:'node', data:'the plant’s “own”'}ATV&", "the plant’s “own”"),
    ] {
        assert_eq!(data(&template(&[("A1", marker)])), expected, "{marker}");
    }
    let (plain, bold) = (Format::new(), Format::new().set_bold());
    let runs = [(&plain, "&AT"), (&bold, "V{type:'no"), (&plain, "de', data:'/a'}ATV&")];
    assert_eq!(data(&template_with(&[], |sheet| sheet.write_rich_string(0, 0, &runs))), "/a");
    let inline = "t=\"inlineStr\"><is><t>&amp;ATV{type:'node', data:'/a'}ATV&amp;</t></is>";
    assert_eq!(data(&patched(&template(&[("A1", "x")]), SHEET, "t=\"s\"><v>0</v>", inline)), "/a");
}

#[test]
fn a_wrong_marker_is_named_with_its_cell_and_cause() {
    let deep = format!("&ATV{{data:{}}}ATV&", "[".repeat(5000));
    for (marker, cause) in [
        ("&ATV{id:'a', feild:'x'}ATV&", "no key \"feild\"; did you mean \"field\"?"),
        ("&ATV{id:'b'}ATV&", "no marker gives a type for the id \"b\""),
        ("&ATV{id:'a', type:'node'}ATV&", "already has its type from Sheet1!A1"),
        ("&ATV{id:'a', data:1}ATV&", "data belongs with the type"),
        ("&ATV{field:'x'}ATV&", "neither an id nor a type"),
        ("&ATV{type:'tag'}ATV&", "not one of node, query, alarm, meta"),
        ("&ATV{id:'a', count:0}ATV&", "not a whole number from 1"),
        ("&ATV{id:'a'", "does not end with }ATV&"),
        ("ATV{id:'a'}ATV&", "does not start with &ATV{"),
        ("&ATV{id:'a' field:'x'}ATV&", "not a JavaScript object"),
        ("&ATV{id:'a', formula:'ROUND(A1;2)'}ATV&", "is not a formula"),
        ("&ATV{id:'a', field:'valeu'}ATV&", "no field \"valeu\" among value; did you mean"),
        (&deep, "more than 100 brackets"),
    ] {
        let error =
            try_fill(&template(&[("A1", VALUES), ("C2", marker)]), &numbers([1])).unwrap_err();
        assert_has(&error.to_string(), &["Sheet1!C2: ", cause]);
    }
}

#[test]
fn only_an_optional_request_may_fail() {
    let filled = |marker| {
        let template = Template::read(&template(&[("B2", marker)])).unwrap();
        template.fill(&mut |_| Err("no such tag".into()), &jiff::tz::TimeZone::UTC, time())
    };
    assert_eq!(filled(VALUES).unwrap_err().to_string(), "Sheet1!B2: no such tag");
    assert_eq!(shown(&filled("&ATV{type:'node', optional:true}ATV&").unwrap(), "B2"), "");
    let lacking = template(&[("A1", VALUES), ("B1", "&ATV{id:'a', field:'x', optional:true}ATV&")]);
    assert_eq!(shown(&fill(&lacking, &numbers([4])), "A1 B1"), "4|");
}
