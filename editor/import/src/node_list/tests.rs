use mimic_model::device::Device;
use mimic_model::{Severity, TagType, Value};

use crate::tests::{assert_finding, assert_sound, import_into, imported, tag};

#[test]
fn every_data_type_has_its_value() {
    let (project, report) = imported(&["description,DATATYPE,Node Name,<NodeValue>\n\
        ,folder,A\n,object,A.B\n\
        Runs,Boolean,A.B.on,TRUE\n,sbyte,small,-128\n,uint64,large,18446744073709551615\n\
        ,float,AGENT.OBJECTS.real,\"2,5\"\n,string,words,\"1,5\"\n,datetime,when,2026-03-01 06:00\n"]);
    assert_eq!((report.tags, report.findings), (6, vec![]));
    for (path, kind, value) in [
        ("/A/B/on", TagType::Bool, "true"),
        ("/small", TagType::Int, "-128"),
        ("/large", TagType::Int, "18446744073709551615"),
        ("/real", TagType::Float, "2.5"),
        ("/words", TagType::Text, "1,5"),
        ("/when", TagType::Time, "2026-03-01T06:00:00Z"),
    ] {
        let tag = tag(&project, path);
        assert_eq!(
            (tag.kind, tag.initial_value().to_string().as_str(), tag.max),
            (kind, value, None)
        );
    }
    assert_eq!(tag(&project, "/A/B/on").description, "Runs");
}

#[test]
fn a_bad_row_is_a_placeholder_but_never_displaces_a_tag() {
    let (mut project, report) = imported(&["NodeName;DataType;NodeValue\n\
        good;byte;1\nhigh;byte;256\n$system.x;byte;1\na..b;byte;1\nslipped;string;a;b\n"]);
    for (line, cause) in
        [(3, "0 to 255"), (4, "reserved"), (5, "empty"), (6, "past the last column")]
    {
        assert_finding(&report, Severity::Error, line, cause);
    }
    assert_eq!((report.tags, report.placeholders), (3, 2));
    assert_eq!(tag(&project, "/high").unconverted["NodeValue"], "256");

    import_into(&mut project, &["NodeName;DataType;NodeValue\ngood;byte;x\nhigh;int16;256\n"]);
    assert_eq!(tag(&project, "/good").initial, Some(Value::Int(1)));
    assert!(
        !tag(&project, "/high").placeholder
            && tag(&project, "/high").unconverted.keys().eq(["DataType"])
    );
}

#[test]
fn a_damaged_list_imports_nothing() {
    for (text, line, cause) in [
        ("NodeName;NodeValue\na;1\n", 1, "no column DataType"),
        ("DataType;NodeValue\nbyte;1\n", 1, "no column NodeName"),
        ("NodeName;DataType;datatype\n", 1, "twice"),
        ("NodeName;DataType;NodeValue;Description\na;byte;1;\nb;int16;12", 3, "cut off"),
    ] {
        let (project, report) = imported(&[text]);
        assert!(project.tags.is_empty());
        assert_finding(&report, Severity::Error, line, cause);
    }
    let (project, _) = imported(&["NodeName;DataType;NodeValue\na;byte\nb;byte"]);
    assert_eq!(project.tags.len(), 2);
}

#[test]
fn other_numbers_settle_a_doubtful_one() {
    let list = "NodeName;DataType;NodeValue\na;float;3,142\n";
    assert_finding(&imported(&[list]).1, Severity::Error, 2, "--decimal");
    let (project, report) = imported(&[format!("{list}b;float;0,5\nc;int32;12.000\n")]);
    assert_eq!(tag(&project, "/a").initial_value().to_string(), "3.142");
    assert_eq!(tag(&project, "/c").initial, Some(Value::Int(12_000)));
    assert_finding(&report, Severity::Warning, 4, "read as 12000");
}

#[test]
fn an_update_keeps_what_it_has_no_column_for() {
    let (mut project, _) =
        imported(&["NodeName;DataType;NodeValue;Description;HistoryGroups;MirrorInput\n\
        a;int16;4;Old;{fast};\"plc/ns=2;s=a\"\n"]);
    project.tags.get_mut("/a").unwrap().unit = "bar".into();
    let before = tag(&project, "/a").clone();
    import_into(&mut project, &["NodeName;DataType;Description\na;double;New\n"]);
    let expected = before.with(|tag| {
        tag.kind = TagType::Float;
        tag.initial = Some(4.0.into());
        tag.description = "New".into();
        tag.unconverted = [("HistoryGroups".into(), "{fast}".into())].into();
    });
    assert_eq!(tag(&project, "/a"), &expected);

    import_into(&mut project, &["NodeName;DataType;HistoryGroups;MirrorInput\na;double;;\n"]);
    assert!(tag(&project, "/a").device.is_empty() && tag(&project, "/a").unconverted.is_empty());
}

const MIRRORS: &str = "NodeName;DataType;MirrorInput;MirrorInputOutput;RelMirrorBase;RelMirrorInput;HistoryGroups\n\
    in;float;\"plc/ns=2;s=in\";;;;{slow}\nboth;float;;\"plc/ns=2;s=both\";;;{slow}\n\
    Hall;folder;;;\"plc/ns=2;s=Hall\";;\nHall.lamp;boolean;;;;{2:lamp};\n";

#[test]
fn mirrored_nodes_belong_to_placeholder_devices() {
    let (project, report) = imported(&[MIRRORS]);
    let addresses = |path| {
        let tag = tag(&project, path);
        [tag.device.as_str(), &tag.read, &tag.write]
    };
    assert_eq!(addresses("/in"), ["plc", "ns=2;s=in", ""]);
    assert_eq!(addresses("/both"), ["plc", "ns=2;s=both", "ns=2;s=both"]);
    assert_eq!(addresses("/Hall/lamp"), ["plc", "ns=2;s=Hall/2:lamp", ""]);
    assert!(
        project.devices.values().all(|device| device.link == crate::catalog::placeholder_link())
    );
    assert_finding(&report, Severity::Note, 2, "history group");
}

#[test]
fn a_node_in_a_history_group_is_logged() {
    let (mut project, report) = imported(&[
        "NodeName;DataType;HistoryGroups\na;float;{fast, slow}\nb;float;{ }\nc;float;\n",
    ]);
    assert_eq!(["/a", "/b", "/c"].map(|path| tag(&project, path).log), [true, false, false]);
    assert_eq!(tag(&project, "/a").unconverted["HistoryGroups"], "{fast, slow}");
    assert!(!tag(&project, "/b").unconverted.contains_key("HistoryGroups"));
    assert!(report.findings.iter().all(|finding| finding.severity == Severity::Note), "{report:?}");

    import_into(&mut project, &["NodeName;DataType\na;float\n"]);
    assert!(tag(&project, "/a").log);
    import_into(&mut project, &["NodeName;DataType;HistoryGroups\na;float;\n"]);
    assert!(!tag(&project, "/a").log);
}

#[test]
fn a_completed_device_keeps_the_addresses_it_was_given() {
    let (mut project, _) = imported(&[MIRRORS]);
    project.devices.insert("plc".into(), Device::from_url("modbus-tcp://127.0.0.1").unwrap());
    project.tags.get_mut("/in").unwrap().read = "input 3".into();
    project.tags.retain(|path, _| path.as_str() == "/in");
    import_into(&mut project, &[MIRRORS]);
    assert_sound(&project);
    assert_eq!(
        (tag(&project, "/in").read.as_str(), tag(&project, "/in").disabled),
        ("input 3", false)
    );
    assert_eq!(tag(&project, "/both").device, "plc-unmapped");
}

#[test]
fn on_demand_is_kept_and_the_report_says_what_it_does() {
    let (project, report) =
        imported(&["NodeName;DataType;MirrorInput;OnDemand\na;float;plc/a;true\nb;float;;true\n"]);
    assert!(tag(&project, "/a").on_demand);
    assert_finding(&report, Severity::Note, 2, "only while it is watched");
    assert_finding(&report, Severity::Warning, 3, "no effect");
}

#[test]
fn a_type_that_is_not_defined_is_what_its_instances_share() {
    let (project, _) = imported(&["NodeName;DataType;TypeDefinition;NodeValue;MirrorInput\n\
        A;object;ObjectTypes.PROJECT.Fan;;\nA.speed;float;;1;plc/a\nA.hours;int32;;5;\nA.own;float;;;\n\
        B;object;ObjectTypes.PROJECT.Fan;;\nB.speed;float;;2;plc/b\nB.hours;int32;;5;\n\
        C;object;ObjectTypes.PROJECT.Fan;;\n"]);
    let members: Vec<_> = project.templates["Fan"].tags.keys().map(|path| path.as_str()).collect();
    assert_eq!(members, ["/hours", "/speed"]);
    assert_eq!(
        ["/A/speed", "/B/speed", "/C/speed"].map(|path| &tag(&project, path).read),
        ["a", "b", ""]
    );
    assert_eq!(
        (tag(&project, "/C/hours").initial_value(), &tag(&project, "/C/speed").initial),
        (5.into(), &None)
    );
    assert!(project.tags.contains_key("/A/own") && !project.tags.contains_key("/C/own"));
}
