//! Translated scripts are run, and what they ask for is compared.

use std::sync::Arc;

use mimic_model::expr::{Reference, Request, Scope, Surroundings};
use mimic_model::{Project, Quality, Sample};

use super::tests::in_setting;
use super::*;

const TAGS: &str = ":MemoryDisc,InitialDisc\nRun,On\nFault,Off\n:MemoryInt,InitialValue\nCount,6\nWord,0\n\
    :MemoryReal,InitialValue\nLevel,2.5\n:MemoryMsg,InitialMessage\nWords,Pump 12\n";

fn translation(project: &mut Project, source: &str) -> (String, Vec<Trouble>) {
    in_setting(project, |setting| setting.script(source, &mut Needs::default()))
}

/// What it does, in order.
fn effects(source: &str) -> Result<String, String> {
    let (mut project, _) = crate::tests::imported(&[TAGS]);
    let script = Script::compile(&translation(&mut project, source).0)?;
    let input = |reference: &Reference| {
        let tag = crate::tests::tag(&project, &reference.target.to_string());
        Ok((Some(tag.initial_value()), Quality::Good))
    };
    let inputs = script.references.iter().map(input).collect();
    let around = Surroundings {
        project: project.into(),
        scope: Scope::outermost().into(),
        pointers: Default::default(),
        reader: Arc::new(|_| Sample::UNKNOWN.into()),
    };
    let words = |request| match request {
        Request::Assign { tag, value } => format!("{}={value}", &tag.as_str()[1..]),
        Request::Open { display, .. } => format!("open({display})"),
        Request::Close { display } => format!("close({display})"),
        other => format!("{other:?}"),
    };
    Ok(script.run(inputs, around)?.into_iter().map(words).collect::<Vec<_>>().join(" "))
}

#[test]
fn translated_scripts_do_what_their_source_says() {
    for (source, expected) in [
        ("count = COUNT + 1; Level = Count / 2", "Count=7 Level=3.5"),
        ("Count = Level * 3; Fault = Count; Word = Run + Fault;", "Count=7 Fault=true Word=2"),
        ("Count = -Level;", "Count=-2"),
        (
            "IF Run THEN IF Count > 9 THEN Word = 1; ELSE Word = 2; ENDIF; ELSE Word = 3; ENDIF;",
            "Word=2",
        ),
        ("IF Fault THEN Word = 1; ELSEIF Count THEN Word = 2; ELSE Word = 3; ENDIF;", "Word=2"),
        (
            "DIM i; DIM sum AS Integer; FOR i = 1 TO Count sum = sum + i; NEXT; Word = sum;",
            "Word=21",
        ),
        (
            "DIM i; DIM s AS Message; FOR i = 5 TO 1 STEP -2 s = s + Text(i, \"#\"); NEXT; Words = s;",
            "Words=531",
        ),
        ("DIM i; FOR i = 1 TO 9 IF i == 4 THEN EXIT FOR; ENDIF; NEXT; Word = i;", "Word=4"),
        ("DIM i; FOR i = 2 TO 1 Word = 1; NEXT;", ""),
        ("DIM x AS Real; DIM n; x = 7 / 2; n = x; Level = x + n;", "Level=6.5"),
        ("DIM Count; Count = 1; Word = Count;", "Word=1"),
        ("DIM loop; DIM fn; loop = 2; fn = 3; Word = loop * fn;", "Word=6"),
        ("Word = 1; IF Run THEN RETURN; ENDIF; Word = 2;", "Word=1"),
        ("Word.03 = 1; Word.00 = Run; Count.01 = 0;", "Word=9 Count=4"),
        (
            "Word = StringToIntg(StringRight(Words, 2)) + StringInString(Words, \"MP\", 1, 0);",
            "Word=15",
        ),
        (
            "Words = StringMid(Words, 2, 3) + StringFromIntg(255, 16) + StringChar(33);",
            "Words=umpFF!",
        ),
        ("Words = StringReplace(Words, \"p\", \"_\", 0, -1, 0);", "Words=_um_ 12"),
        ("Show \"A\"; Hide \"B\"; Show Words; HideSelf;", "open(A) close(B) open(Pump 12) close()"),
        ("IF Fault THEN StartApp \"x\"; ENDIF; Word = 1;", "Word=1"),
    ] {
        assert_eq!(effects(source).as_deref(), Ok(expected), "{source}");
    }
}

#[test]
fn what_has_no_counterpart_fails_loudly_and_does_nothing() {
    for source in [
        "Word = 1; StartApp \"x\";",
        "Word = 1; Count = InfoDisk(1);",
        "Word = 1; IF Run THEN",
        "CALL Mix(1);",
    ] {
        assert!(effects(source).unwrap_err().contains("could not translate"), "{source}");
        assert_eq!(translation(&mut Project::default(), source).1.len(), 1, "{source}");
    }
}

#[test]
fn a_translation_is_readable_and_keeps_its_comments() {
    let (mut project, _) = crate::tests::imported(&[TAGS]);
    let (code, _) = translation(
        &mut project,
        "{ Count a start }\nIF Run AND NOT Fault THEN\n  Count = Count + 1;\nENDIF;",
    );
    assert_eq!(
        code,
        "// Count a start\nif {/Run} && !{/Fault} {\n    assign(\"/Count\", {/Count} + 1);\n}"
    );
}

#[test]
fn any_words_give_a_script_that_compiles() {
    let words = "IF THEN ELSE ENDIF FOR TO NEXT EXIT DIM AS Real RETURN Show Run Count Count.03 Words = = ; ; ; ( ) , 1 + \"a\" {c} é $Second";
    let (words, mut random): (Vec<_>, _) =
        (words.split(' ').collect(), fastrand::Rng::with_seed(1));
    let (mut project, _) = crate::tests::imported(&[TAGS]);
    for _ in 0..1000 {
        let source: Vec<_> =
            (0..random.usize(1..9)).map(|_| words[random.usize(..words.len())]).collect();
        let (code, _) = translation(&mut project, &source.join(" "));
        assert_eq!(Script::compile(&code).err(), None, "{source:?}");
    }
}
