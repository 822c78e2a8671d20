use mimic_model::display::{Effect, Kind, Object, Prop};
use mimic_model::expr::Compiler;
use mimic_model::{Project, Severity, TagType, Value};

use crate::tests::{assert_finding, assert_sound, import_into, imported, tag};

const BOX: &str =
    "<Dimension><Left>10</Left><Top>20</Top><Width>100</Width><Height>40</Height></Dimension>";

/// The objects start on line 2.
fn window(title: &str, objects: &str) -> String {
    format!(
        "<InTouchWindow><Title>{title}</Title><ObjectList>\n{objects}</ObjectList></InTouchWindow>"
    )
}

fn linked(kind: &str, links: &str) -> String {
    let words = if kind == "Text" { "<TextString>#.0 m</TextString>" } else { "" };
    format!("<{kind}>{BOX}{words}<AnimationLinks>{links}</AnimationLinks></{kind}>")
}

fn link(name: &str, settings: &str) -> String {
    format!("<{name}><Expression>x</Expression>{settings}</{name}>")
}

fn first(project: &Project) -> &Object {
    &project.displays["W"].objects[0]
}

fn converted(object: &str) -> Object {
    let (project, _) = imported(&[window("W", object)]);
    assert_eq!(first(&project).unconverted, Default::default());
    first(&project).clone()
}

fn shown(object: &Object, prop: Prop) -> String {
    prop.info().kind.write(object.get(prop)).to_string()
}

/// The property while the binding's one tag holds `input`.
fn animated(object: &Object, prop: Prop, input: f64) -> String {
    let binding = &object.bindings[&prop];
    let result =
        Compiler::default().compile(&binding.value).unwrap().evaluate(&[Some(input.into())]);
    let output = binding.mapping.apply(result.unwrap().unwrap()).unwrap().unwrap();
    prop.info().kind.write(&prop.info().kind.coerce(&output).unwrap()).to_string()
}

#[test]
fn objects_keep_their_place_and_style() {
    let points =
        "<Points><Point><X>50</X><Y>9</Y></Point><Point><X>20</X><Y>30</Y></Point></Points>";
    let font = "<TextInfo><Font>Arial</Font><FontSize>12</FontSize><FontStyle>bolditalic</FontStyle>\
        <TextJustify>Right</TextJustify></TextInfo>";
    let pen = "<Pen><PenWidth>3</PenWidth><PenStyle>DashDot</PenStyle></Pen>";
    let corner = "<CornerDimension><Width>8</Width></CornerDimension>";
    for (name, parts, expected) in [
        (
            "rectangle",
            &[BOX][..],
            &[
                (Prop::X, "10"),
                (Prop::Height, "40"),
                (Prop::Fill, "#D4D0C8"),
                (Prop::Line, "#000000"),
            ][..],
        ),
        ("Ellipse", &[BOX, pen], &[(Prop::LineWidth, "3"), (Prop::Dash, "dash-dot")]),
        ("RoundedRectangle", &[corner, BOX], &[(Prop::Radius, "4"), (Prop::RadiusY, "10")]),
        (
            "Polygon",
            &[points],
            &[(Prop::X, "20"), (Prop::Y, "9"), (Prop::Points, "30,0 0,21"), (Prop::Width, "0")],
        ),
        ("HorizontalLine", &[points], &[(Prop::Points, "30,0 0,0")]),
        (
            "Text",
            &[BOX, font],
            &[
                (Prop::FontSize, "16"),
                (Prop::Italic, "true"),
                (Prop::Align, "right"),
                (Prop::Font, "Arial"),
            ],
        ),
        (
            "Text",
            &[BOX, "<Rotation>90</Rotation>"],
            &[(Prop::X, "40"), (Prop::Y, "-10"), (Prop::Width, "40"), (Prop::Rotation, "90")],
        ),
        ("Button", &[BOX, font], &[(Prop::Text, "Text"), (Prop::Align, "center")]),
    ] {
        let object = converted(&format!("<{name}>{}</{name}>", parts.concat()));
        for (prop, value) in expected {
            assert_eq!(shown(&object, *prop), *value, "{name} {prop:?}");
        }
    }
}

#[test]
fn a_colour_has_four_spellings() {
    for spelling in [
        "<B>0</B><G>165</G><R>255</R>",
        "<Name>orange</Name>",
        "<Ref>#ffa500</Ref>",
        "<Value>42495</Value>",
    ] {
        let object =
            converted(&format!("<Ellipse>{BOX}<FillColor>{spelling}</FillColor></Ellipse>"));
        assert_eq!(shown(&object, Prop::Fill), "#FFA500");
    }
}

#[test]
fn links_drive_their_properties() {
    let red = "<OnColor><Name>Red</Name></OnColor>";
    let steps = "<Colors><Color1><Name>Red</Name></Color1><Color2><Name>Blue</Name></Color2></Colors>\
        <Values><Value>10</Value><Value>20</Value></Values>";
    let turn = "<CCWMax>-50</CCWMax><CCWRotation>90</CCWRotation><CWMax>50</CWMax><CWRotation>90</CWRotation>";
    for (name, settings, prop, results) in [
        ("FillColorDiscrete", red, Prop::Fill, [(0.0, "#000000"), (7.0, "#FF0000")]),
        ("LineColorDiscrete", red, Prop::Line, [(0.0, "#000000"), (1.0, "#FF0000")]),
        ("TextColorAnalog", steps, Prop::TextColor, [(9.9, "#FF0000"), (10.0, "#0000FF")]),
        (
            "ValueDisplayDiscrete",
            "<OnMessage>Open</OnMessage>",
            Prop::Text,
            [(0.0, "Off"), (1.0, "Open")],
        ),
        ("Visibility", "", Prop::Visible, [(0.0, "false"), (2.0, "true")]),
        ("Visibility", "<State>Off</State>", Prop::Visible, [(0.0, "true"), (2.0, "false")]),
        ("Disable", "", Prop::Enabled, [(0.0, "true"), (1.0, "false")]),
        (
            "ObjectSizeHeight",
            "<SizeMax>8</SizeMax><MinPercent>20</MinPercent>",
            Prop::SizeY,
            [(4.0, "60"), (9.0, "100")],
        ),
        ("ObjectSizeWidth", "", Prop::SizeX, [(-1.0, "0"), (25.0, "25")]),
        (
            "LocationVertical",
            "<DecreaseMovement>20</DecreaseMovement>",
            Prop::OffsetY,
            [(0.0, "-20"), (100.0, "100")],
        ),
        ("PercentFillVertical", "<FillMax>4</FillMax>", Prop::Level, [(1.0, "25"), (5.0, "100")]),
        ("Orientation", turn, Prop::Rotation, [(-50.0, "-90"), (25.0, "45")]),
        ("TooltipTag", "", Prop::Tooltip, [(1.0, "1"), (2.5, "2.5")]),
    ] {
        let object = converted(&linked("Text", &link(name, settings)));
        for (input, expected) in results {
            assert_eq!(animated(&object, prop, input), expected, "{name} at {input}");
        }
    }
    for (name, settings, prop, expected) in [
        ("ValueDisplayAnalog", "", Prop::Format, "#.0 m"),
        ("ObjectSizeHeight", "", Prop::AnchorY, "bottom"),
        ("PercentFillHorizontal", "<FillDirection>Left</FillDirection>", Prop::LevelFrom, "right"),
        ("Orientation", "<Y>12</Y>", Prop::PivotY, "12"),
    ] {
        assert_eq!(shown(&converted(&linked("Text", &link(name, settings))), prop), expected);
    }
}

#[test]
fn touch_links_become_actions() {
    let effect = |name, settings| {
        converted(&linked("Button", &link(name, settings))).actions.remove(0).effect
    };
    let tag = || "/x".to_owned();
    assert_eq!(
        effect("ButtonDiscreteValue", "<ButtonType>toggle</ButtonType>"),
        Effect::Toggle { tag: tag() }
    );
    assert_eq!(
        effect("ButtonDiscreteValue", "<ButtonType>Reset</ButtonType>"),
        Effect::Write { tag: tag(), value: "false".into() }
    );
    assert_eq!(
        effect("UserInputAnalog", "<Message>Level?</Message><MaxAnalogValue>4,5</MaxAnalogValue>"),
        Effect::Prompt { tag: tag(), message: "Level?".into(), min: Some(0.0), max: Some(4.5) }
    );
    let shows_value = |settings| {
        converted(&linked("Text", &link("UserInputString", settings)))
            .bindings
            .contains_key(&Prop::Text)
    };
    assert!(shows_value("") && !shows_value("<InputOnly>true</InputOnly>"));
}

#[test]
fn what_is_not_converted_keeps_its_source_and_has_a_line() {
    for (links, key) in [
        (link("ButtonDiscreteValue", "<ButtonType>Sticky</ButtonType>"), "ButtonDiscreteValue"),
        (link("Sparkle", ""), "Sparkle"),
        (link("ValueDisplayAnalog", ""), "ValueDisplayAnalog"),
        (link("Visibility", "").replace(">x<", ">x +<"), "Visibility"),
    ] {
        let (project, report) = imported(&[window("W", &linked("Rectangle", &links))]);
        let object = first(&project);
        assert_eq!(object.unconverted[key], links);
        assert!(object.bindings.is_empty() && object.actions.is_empty());
        assert_finding(&report, Severity::Warning, 2, key);
        assert_eq!(report.counts.links.unconverted, 1);
    }
    let crowded = linked("Button", &link("Blink", "").repeat(101));
    assert_finding(
        &imported(&[window("W", &crowded)]).1,
        Severity::Warning,
        2,
        "at most 100 links",
    );
    let keyed =
        link("UserInputAnalog", "<KeyAssignment><KeyCode>NumLock</KeyCode></KeyAssignment>");
    let (project, _) = imported(&[window("W", &linked("Button", &keyed))]);
    assert!(
        first(&project).unconverted.contains_key("KeyAssignment")
            && first(&project).actions.len() == 1
    );
}

#[test]
fn placeholders_stand_in_for_objects_and_window_scripts() {
    let objects = format!(
        "<Bitmap>{BOX}<SourceImage>C:\\art\\logo.bmp</SourceImage></Bitmap>\n<Trend/>\n\
        <Ellipse>{BOX}\n<FillColor><R>300</R></FillColor></Ellipse><Ellipse>{BOX}</Ellipse>"
    );
    let text = window("W", &objects)
        .replace("</InTouch", "\n<ScriptOnShow>StartApp x;</ScriptOnShow></InTouch");
    let (project, report) = imported(&[text]);
    let objects = &project.displays["W"].objects;
    let labels = objects
        .iter()
        .filter(|object| object.kind == Kind::Placeholder)
        .map(|object| shown(object, Prop::Text));
    assert_eq!(labels.collect::<Vec<_>>(), ["logo.bmp", "Trend", "Ellipse", "ScriptOnShow"]);
    assert_eq!((objects[3].kind, shown(&objects[0], Prop::Width).as_str()), (Kind::Ellipse, "100"));
    assert_finding(&report, Severity::Error, 5, "from 0 to 255");
    assert_finding(&report, Severity::Warning, 6, "not translated");
    assert_eq!(report.counts.scripts.untranslated, 1);
}

#[test]
fn a_definition_takes_over_from_its_placeholder_in_any_case() {
    let links = [
        link("Visibility", "").replace(">x<", ">rtu\\x AND b<"),
        link("ButtonDiscreteValue", "<ButtonType>Set</ButtonType>").replace(">x<", ">RTU\\X<"),
    ]
    .concat();
    let (mut project, report) = imported(&[window("W", &linked("Button", &links))]);
    assert_finding(&report, Severity::Warning, 2, "/rtu/x is declared nowhere");
    assert_eq!((report.placeholders, tag(&project, "/rtu/x").kind), (2, TagType::Bool));

    let signals = "device_alias,signal_alias,info_address,data_type\nrtu,X,1,46\n";
    import_into(&mut project, &[signals, crate::signal_book::tests::DEVICES]);
    assert_sound(&project);
    assert!(!project.tags.contains_key("/rtu/x"));
    assert_eq!(first(&project).bindings[&Prop::Visible].value, "is_on({/rtu/X}) && is_on({/b})");
    let Effect::Write { tag: path, value } = &first(&project).actions[0].effect else { panic!() };
    assert_eq!(tag(&project, path).formatted(&Value::Int(value.parse().unwrap())), "On");
}

#[test]
fn a_show_link_connects_when_its_window_arrives() {
    let show = "<ButtonShowWindow><WindowName>detail</WindowName></ButtonShowWindow>";
    let (mut project, report) = imported(&[window("W", &linked("Button", show))]);
    assert_finding(&report, Severity::Warning, 2, "there is no window \"detail\"");
    import_into(&mut project, &[window("Detail", "")]);
    let Effect::Script { source, .. } = &first(&project).actions[0].effect else { panic!() };
    assert_eq!(
        (source.as_str(), project.display_called("detail")),
        ("open(\"detail\");", "Detail")
    );
    assert!(first(&project).unconverted.is_empty());
}

#[test]
fn two_windows_of_one_name_are_both_kept() {
    let (project, report) = imported(&[window("W", ""), window("w", "")]);
    assert_eq!(project.displays.keys().collect::<Vec<_>>(), ["W", "w (2)"]);
    assert_finding(&report, Severity::Warning, 1, "another window");
}

#[test]
fn a_command_file_renames_and_deletes_windows() {
    let opener = |name: &str| {
        linked(
            "Button",
            &format!("<ButtonShowWindow><WindowName>{name}</WindowName></ButtonShowWindow>"),
        )
    };
    let (mut project, _) = imported(&[
        window("W", &["A", "B"].map(opener).concat()),
        window("A", ""),
        window("B", ""),
    ]);
    let commands = ".WINDOWMAKERCOMMANDFILE\n.COMMANDLOGFILE=..\\..\\run.log\n.WINDOWRENAME\n.OLDWINDOWNAME=a\n.NEWWINDOWNAME=C\n.GO\n\
        .WINDOWDELETE\n.WINDOWNAME=b\n.GO\n.PRINTAPPLICATIONINFORMATION\n.GO\n";
    let report = import_into(&mut project, &[commands]);
    assert_eq!(project.displays.keys().collect::<Vec<_>>(), ["C", "W"]);
    assert_eq!(first(&project).actions[0].effect, Effect::open("C"));
    assert_finding(&report, Severity::Warning, 7, "still opened");
    assert_eq!(
        report.outputs.keys().collect::<Vec<_>>(),
        ["reports/application.txt", "reports/run.txt"]
    );
    assert_finding(
        &import_into(&mut project, &[commands.replace(".GO\n.W", ".W")]),
        Severity::Error,
        3,
        "no .GO",
    );
}

#[test]
fn a_window_serves_as_a_symbol_with_its_tags_replaced() {
    let instance = format!(
        "<SmartSymbol>{BOX}<SymbolName>lamp 1</SymbolName><TagReplace><Find>X</Find><Replace>y</Replace></TagReplace></SmartSymbol>"
    );
    let (project, _) = imported(&[
        window("W", &instance),
        window("Lamp 1", &linked("Ellipse", &link("Visibility", ""))),
    ]);
    let copy = &project.displays[first(&project).get(Prop::Symbol).text()];
    assert_eq!(copy.objects[0].bindings[&Prop::Visible].value, "{/y}");
}
