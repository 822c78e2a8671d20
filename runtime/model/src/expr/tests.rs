use super::*;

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
