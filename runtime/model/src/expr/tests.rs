use super::*;
use crate::Quality;

fn run(source: &str, inputs: &[Value]) -> Result<String, String> {
    let expression = Compiler::default().compile(source)?;
    assert_eq!(expression.references.len(), inputs.len(), "{source}");
    let inputs: Vec<_> = inputs.iter().cloned().map(Some).collect();
    Ok(expression.evaluate(&inputs)?.map_or("()".to_owned(), |value| value.to_string()))
}

#[test]
fn arithmetic_does_what_an_engineer_expects() {
    assert_eq!(run("{/a} / 2", &[7.into()]).unwrap(), "3.5");
    assert_eq!(run("1 / 2 + 2 ** -1", &[]).unwrap(), "1");
    assert_eq!(run("{/on} == 1 && !{/n}", &[true.into(), 0.into()]).unwrap(), "true");
    assert_eq!(run("{/a} + {/b} + {/a}", &[true.into(), true.into()]).unwrap(), "3");
    assert_eq!(run("iif({/a} > 0.5, rgb(255, 0, 0.4), \"none\")", &[1.into()]).unwrap(), "#FF0000");
}

#[test]
fn faults_are_errors_and_never_numbers() {
    assert_eq!(run("1.0 / {/a}", &[0.into()]).unwrap_err(), "division by zero");
    assert!(run("sqrt(-1.0)", &[]).unwrap_err().contains("finite"));
    assert!(run("level > 5", &[]).unwrap_err().contains("{/level}"));
    assert!(
        run("if true { 1 } else { iff(1, 2, 3) }", &[])
            .unwrap_err()
            .contains("did you mean \"iif\"")
    );
    assert!(run("{/a}.qualty", &[]).unwrap_err().contains("quality"));
    assert!(run("sleep(100)", &[]).is_err());
    assert!(run(&"(".repeat(5000), &[]).is_err());
}

#[test]
fn braces_in_strings_comments_and_blocks_are_not_tags() {
    assert_eq!(run("\"{/a}\\\"\" + '}' /* {/b} */", &[]).unwrap(), "{/a}\"}");
    assert_eq!(run("if{/a}{/* yes */ 1} else {2}", &[true.into()]).unwrap(), "1");
    assert_eq!(run("`{/x} is ${ {/a b\"c} }`", &[5.into()]).unwrap(), "{/x} is 5");
}

#[test]
fn fields_and_optional_references_are_recognised() {
    let expression = Compiler::default().compile("{?$pump/fault} ?? {../flow}.unit.len()").unwrap();
    let [fault, unit] = &expression.references[..] else { panic!() };
    assert!(fault.optional && fault.target.to_string() == "$pump/fault");
    assert_eq!((unit.field, unit.target.to_string().as_str()), (Field::Unit, "../flow"));
    assert_eq!(expression.evaluate(&[None, Some("bar".into())]), Ok(Some(Value::Int(3))));
}

#[test]
fn helpers_cover_tables_colours_maths_and_time() {
    let noon = Value::Time("2026-01-31T12:00:00Z".parse().unwrap());
    for (source, input, expected) in [
        ("lookup({/a}, [\"off\", \"on\"])", true.into(), "on"),
        ("lookup({/a}, [[5, \"five\"]], \"other\")", 6.into(), "other"),
        ("mix(\"black\", \"white\", {/a})", 0.5.into(), "#808080"),
        ("round(sqrt({/a}), 2) + clamp(7, 0, 1) + scale(12, 4, 20, 0, 100)", 2.into(), "52.41"),
        ("format({/a}, \"0.0 bar\").to_upper()", 2.into(), "2.0 BAR"),
        ("(now() + 90) - now()", noon.clone(), "90"),
        ("year(now() - 86400 * 40)", noon, "2025"),
    ] {
        assert_eq!(run(source, &[input]).unwrap(), expected, "{source}");
    }
    let average = Compiler::default().compile("{/a}.average( 60 )").unwrap();
    assert!(average.is_bare() && average.references[0].aggregate == Some((Aggregate::Average, 60)));
}

fn script(source: &str, inputs: &[(Option<Value>, Quality)]) -> Result<Vec<Request>, String> {
    let around = Surroundings {
        project: Default::default(),
        scope: Scope::outermost().into(),
        pointers: Default::default(),
        reader: Arc::new(|_| crate::Sample::UNKNOWN.into()),
    };
    Script::compile(source)?.run(inputs.iter().cloned().map(Ok).collect(), around)
}

#[test]
fn a_script_that_runs_away_is_stopped_and_asks_for_nothing() {
    assert!(
        script("write(\"/a\", 1); loop { try { loop {} } catch {} }", &[])
            .unwrap_err()
            .contains("too long")
    );
    assert!(script("let s = \"x\"; loop { s += s; }", &[]).unwrap_err().contains("memory"));
    assert!(script("fn f(n) { f(n + 1) } f(0)", &[]).is_err());
    assert!(script("for i in 0..5000 { write(\"/a\", i) }", &[]).unwrap_err().contains("at most"));
    assert!(script("let a = 1;\nwrit(a)", &[]).unwrap_err().contains("no function writ"));
    assert!(
        script("let a = 1;\n\na / 0", &[]).unwrap_err().starts_with("line 3: division by zero")
    );
}

#[test]
fn a_value_that_is_not_current_taints_what_a_script_does_with_it() {
    let bad = (Some(Value::Int(5)), Quality::Bad);
    assert!(
        script("write(\"/b\", {/a})", std::slice::from_ref(&bad))
            .unwrap_err()
            .contains("/a is bad")
    );
    let local = Request::SetLocal { name: "copy".into(), value: 5.into(), quality: Quality::Bad };
    assert_eq!(script("write(\"@copy\", {/a})", std::slice::from_ref(&bad)).unwrap(), [local]);
    let guarded = script(
        "write(\"/b\", if {/a}.good { {/a} } else { 0 })",
        &[(Some(false.into()), Quality::Good), bad],
    );
    assert_eq!(guarded.unwrap(), [Request::Write { tag: "/b".parse().unwrap(), value: 0.into() }]);
}
