use crate::store::{Files, from_files};

fn findings(files: &[(&str, &str)]) -> Vec<String> {
    let files: Files =
        files.iter().map(|(name, text)| ((*name).to_owned(), text.as_bytes().to_vec())).collect();
    let (project, sources) = from_files(&files).unwrap();
    super::findings(&project, &sources).iter().map(ToString::to_string).collect()
}

#[test]
fn addresses_and_settings_are_checked_with_their_lines() {
    let found = findings(&[
        (
            "devices.toml",
            "[plc]\nprotocol = 'modbus-tcp'\nhost = 'localhost'\nscan = 5\n[rtu]\nprotocol = 'iec104'\n",
        ),
        (
            "tags.toml",
            "'/ok' = { device = 'plc', read = 'input 1' }\n'/a' = { device = 'plc', write = 'input 1' }\n'/b' = { device = 'pcl', read = 'x' }",
        ),
    ]);
    assert_eq!(
        found,
        [
            "devices.toml:1: warning: device plc: the key \"scan\" is unknown; it is kept, and has no effect",
            "devices.toml:5: error: device rtu: host is \"\"; it must be one IP address or host name",
            "tags.toml:2: error: tag /a: write address \"input 1\": only a coil or a holding register can be written",
            "tags.toml:3: error: tag /b: there is no device \"pcl\"; did you mean \"plc\"?",
        ]
    );
}

#[test]
fn a_symbols_tags_are_checked_where_it_is_placed() {
    let place = |id: u32, folder: &str| {
        format!("[[object]]\nid = {id}\nkind = 'symbol'\nsymbol = 'pump'\nargs.pump = '{folder}'\n")
    };
    let found = findings(&[
        ("tags.toml", "'/p1/speed' = {}"),
        (
            "displays/pump.toml",
            "symbol = true\nparameter = [{ name = 'pump', type = 'tag' }]\n\
             [[object]]\nid = 1\nkind = 'text'\nbind.text = '{$pump/speed} + ({?$pump/trim} ?? 0)'",
        ),
        ("displays/main.toml", &[place(1, "/p1"), place(2, "/p2")].concat()),
    ]);
    assert_eq!(
        found,
        [
            "displays/main.toml:6: error: symbol 2: in \"pump\", text 1: bind.text: there is no tag /p2/speed; did you mean \"/p1/speed\"?"
        ]
    );
}

#[test]
fn cycles_bad_outputs_and_dead_links_are_errors() {
    let found = findings(&[(
        "displays/a.toml",
        "[[object]]\nid = 1\nkind = 'symbol'\nsymbol = 'a'\n\
         [[object]]\nid = 2\nkind = 'button'\nbind.fill = { value = '1', states = [[1, 'blurple']] }\nbind.x = '1 +'\n\
         action = [{ do = 'open', display = 'b' }]",
    )]);
    let expected = [
        "contains itself: a > a",
        "bind.x: ",
        "bind.fill: \"blurple\" is not a colour",
        "there is no display \"b\"",
    ];
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for (found, expected) in found.iter().zip(expected) {
        assert!(found.contains(expected), "{found}");
    }
}
