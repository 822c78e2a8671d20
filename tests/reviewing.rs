//! `mimicboard diff` and `check --style`.

use base64::Engine;

use crate::support::{Folder, Picture, Window};

const OUTLINE: u32 = 0xE0199B;

fn git(folder: &Folder, arguments: &str) {
    let mut git = std::process::Command::new("git");
    git.current_dir(folder.path("")).env("GIT_CONFIG_GLOBAL", "/dev/null");
    let output = git
        .args(["-c", "user.name=test", "-c", "user.email=test@localhost"])
        .args(arguments.split(' '))
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
}

fn committed(demo: &str) -> Folder {
    let folder = Folder::new();
    folder.run(&["new", "p", "--from", demo]).exits(0);
    ["init -q", "add p", "commit -qm first"].into_iter().for_each(|it| git(&folder, it));
    folder
}

fn change(folder: &Folder, file: &str, old: &str, new: &str) {
    let text = folder.read(file);
    assert!(text.contains(old), "{file} has no {old}");
    folder.write(file, text.replacen(old, new, 1));
}

fn said(folder: &Folder) -> Vec<String> {
    folder.run(&["diff", "HEAD", "p"]).exits(0).stdout.lines().map(str::to_owned).collect()
}

#[test]
fn a_changed_address_is_told_of_the_pump_and_outlined_on_its_display() {
    let folder = committed("waterworks");
    assert_eq!(said(&folder), ["0 changes"]);
    change(&folder, "p/tags.toml", "write = \"coil 2\"", "write = \"coil 9\"");
    let lines = said(&folder);
    let pump = "display \"Overview\": symbol 51 \"P-103\" now commands another address: /pumps/P-103/run is \"coil 9\" on plc, not \"coil 2\" on plc";
    assert!(lines.iter().any(|it| it == pump), "{lines:#?}");
    assert!(lines.iter().any(|it| it.starts_with(
        "tag /pumps/P-103/run: now commands \"coil 9\", not \"coil 2\"; this affects \"Overview\""
    )));

    git(&folder, "commit -qam second");
    let of_revisions = folder
        .run(&["diff", "HEAD~1", "HEAD", "--project", "p", "--html", "out.html"])
        .exits(0)
        .stdout;
    assert_eq!(of_revisions.lines().collect::<Vec<_>>(), lines);
    let page = folder.read("out.html");
    let after = page.split("base64,").nth(2).unwrap().split('"').next().unwrap();
    folder.write("after.png", base64::engine::general_purpose::STANDARD.decode(after).unwrap());
    let picture = Picture::open(&folder.path("after.png"));
    assert!(picture.count(OUTLINE) > 500);
    assert_eq!(picture.part([300, 450, 250, 250]).count(OUTLINE), picture.count(OUTLINE));

    for (revision, fault) in [("v9", "no revision \"v9\""), ("--output=x", "no revision")] {
        assert!(folder.run(&["diff", "--", revision, "p"]).exits(1).stderr.contains(fault));
    }
}

#[test]
fn a_symbol_lists_its_displays_a_rename_is_one_change_and_no_password_shows() {
    let folder = committed("substation");
    folder.run(&["rename", "p", "/transformers/T1", "/transformers/T3"]).exits(0);
    assert_eq!(said(&folder), ["tag /transformers/T3: was /transformers/T1", "1 change"]);
    folder.run(&["rename", "p", "/transformers/T3", "/transformers/T4"]).exits(0);
    assert_eq!(said(&folder), ["tag /transformers/T4: was /transformers/T1", "1 change"]);
    git(&folder, "commit -qam renamed");
    folder.write("p/displays/own.toml", "name = 'electrical/busbar'\nsymbol = true");
    assert_eq!(said(&folder)[0], "symbol \"electrical/busbar\": is new; this affects \"Overview\"");
    std::fs::remove_file(folder.path("p/displays/own.toml")).unwrap();

    change(&folder, "p/displays/feeder.toml", "$bay/current", "$bay/reactive");
    change(&folder, "p/displays/bay.toml", "confirm = true", "confirm = false");
    folder.add_user("shift", "operator", "a long password").exits(0);
    let lines = said(&folder).join("\n");
    for words in [
        "\"Open disconnector\" no longer asks for confirmation",
        "now has argument tag \"$bay/reactive\", not \"$bay/current\"",
        "this affects \"Overview\"",
        "user \"shift\": is new",
    ] {
        assert!(lines.contains(words), "{lines}");
    }
    git(&folder, "add p");
    git(&folder, "commit -qm user");
    change(&folder, "p/users.toml", "$argon2id", "$argon2i");
    assert_eq!(said(&folder), ["user \"shift\": has another password", "1 change"]);
}

#[test]
fn objects_that_come_go_move_or_read_another_tag_are_each_told() {
    let object = |id, rest| format!("[[object]]\nid = {id}\nkind = 'rectangle'\n{rest}\n");
    let tags = ("tags.toml", "'/a' = {}\n'/b' = {}");
    let old = [object(1, "x = 5"), object(2, "bind.level = '{/a}'"), object(3, "")].concat();
    let new =
        [object(1, "x = 25\nfill = '#102030'"), object(2, "bind.level = '{/b}'"), object(4, "")]
            .concat();
    let [old, new] = [old, new].map(|it| Folder::with_project(&[tags, ("displays/d.toml", &it)]));
    let changes =
        new.run(&["diff", old.path("p").to_str().unwrap(), "p", "--json"]).exits(0).json();
    let words = |it: &serde_json::Value| {
        ["change", "object", "words"].map(|key| it[key].as_str().unwrap()).join("|")
    };
    let all: Vec<_> = changes["changes"].as_array().unwrap().iter().map(words).collect();
    let wanted = [
        "changed|rectangle 1|moved from 5, 0 to 25, 0",
        "changed|rectangle 1|now has fill \"#102030\", not",
        "changed|rectangle 2|now shows /b, not /a",
        "changed|rectangle 2|now has level binding \"{/b}\", not \"{/a}\"",
        "added|rectangle 4|is new",
        "removed|rectangle 3|is gone",
    ];
    assert!(
        all.len() == wanted.len()
            && all.iter().zip(wanted).all(|(own, wanted)| own.starts_with(wanted)),
        "{all:#?}"
    );
}

#[test]
fn the_designer_shows_unsaved_work_against_the_last_commit() {
    let folder = committed("waterworks");
    let mut window = Window::designer(&folder.path("p"));
    window.draw("Arc", [100.0, 20.0], [200.0, 60.0]);
    window.click("Changes");
    window.sees("is new");
    window.sees("After");
    window.press(egui::Modifiers::COMMAND, egui::Key::Z);
    window.click("Changes tab");
    window.sees("Nothing has changed.");
}

#[test]
fn each_rule_of_style_finds_its_fault_and_spares_the_mended_form() {
    let rules = [
        (
            "contrast",
            "kind = 'text'\ntext = 'Flow'\ntext_color = '#AAAAAA'",
            "kind = 'text'\ntext = 'Flow'\ntext_color = '#202020'",
        ),
        (
            "tiny-text",
            "kind = 'text'\ntext = 'Flow'\nfont_size = 7",
            "kind = 'text'\ntext = 'Flow'\nfont_size = 12",
        ),
        (
            "alarm-colour",
            "kind = 'ellipse'\nfill = '#FF0000'",
            "kind = 'ellipse'\nfill = '#FF0000'\nbind.visible = '{/run}'",
        ),
        (
            "colour-alone",
            "kind = 'ellipse'\nbind.fill = { value = '{/run}', states = [[true, '#00A000'], [false, '#E00000']] }",
            "kind = 'ellipse'\nbind.fill = { value = '{/run}', states = [[true, '#FFFFFF'], [false, '#404040']] }",
        ),
        (
            "confirm",
            "kind = 'ellipse'\naction = [{ do = 'toggle', tag = '/run' }]",
            "kind = 'ellipse'\naction = [{ do = 'toggle', tag = '/run', confirm = true }]",
        ),
    ];
    let folder = Folder::with_devices(
        "'/run' = { type = 'bool', device = 'v', read = 'memory a', write = 'memory a' }",
        &[("v", "virtual://")],
    );
    let found = |object: &str| {
        folder.write(
            "p/displays/a.toml",
            format!("[[object]]\nid = 1\nx = 50\ny = 50\nwidth = 200\nheight = 40\n{object}"),
        );
        let all =
            folder.run(&["check", "p", "--style", "--json"]).exits(0).json()["findings"].take();
        let words = |it: &serde_json::Value| {
            format!(
                "{}:{} [{}",
                it["file"].as_str().unwrap(),
                it["line"],
                it["message"].as_str().unwrap().rsplit('[').next().unwrap()
            )
        };
        all.as_array().unwrap().iter().map(words).collect::<Vec<_>>()
    };
    for (rule, bad, good) in rules {
        assert_eq!(found(bad), [format!("displays/a.toml:1 [{rule}]")]);
        assert_eq!(folder.run(&["check", "p"]).exits(0).stdout, "0 errors, 0 warnings\n");
        assert_eq!(found(good), [""; 0], "{rule}");
    }
    let link = |to| format!("kind = 'ellipse'\naction = [{{ do = 'open', display = '{to}' }}]");
    folder.write("p/displays/b.toml", format!("[[object]]\nid = 1\n{}", link("b")));
    assert!(
        matches!(&found(&link("a"))[..], [only] if only.starts_with("displays/b.toml") && only.ends_with("[unreachable]"))
    );
    assert_eq!(found(&link("b")), [""; 0]);
}
