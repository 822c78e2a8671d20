//! `mimicboard test`, and the designer's page and recorder.

use egui::{Key, Modifiers, PointerButton};

use crate::support::folder::repository;
use crate::support::{Folder, Picture, Window};

const TAGS: &str = "\
'/run' = { type = 'bool', states = ['Stop', 'Start'], device = 'plc', read = 'coil 0', write = 'coil 0' }
'/level' = { type = 'float', initial = 40, format = '0.0', alarms = [{ when = 'high', limit = 90, on_delay_s = 3600 }] }
";
const DISPLAY: &str = "\
[[object]]
id = 1
kind = 'rectangle'
name = 'Pump'
width = 1920
height = 500
bind.fill = { value = '{/run}', states = [[true, '#FFFFFF'], [false, '#404040']] }
action = [{ do = 'write', tag = '/run', value = 'true' }]
[[object]]
id = 2
kind = 'text'
name = 'Level <1>'
y = 600
width = 400
height = 60
bind.text = '{/level}'
";

/// Its device is a port of ours that nobody serves, so that a connection would show.
fn plant(test: &str) -> (Folder, std::net::TcpListener) {
    let device = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let folder = Folder::with_devices(
        TAGS,
        &[("plc", &format!("modbus-tcp://{}", device.local_addr().unwrap()))],
    );
    folder.write("p/displays/main.toml", DISPLAY);
    folder.write("p/tests/t.test", test);
    (folder, device)
}

fn failures(test: &str) -> Vec<String> {
    let report = plant(test).0.run(&["test", "p", "--json"]).exits(1).json();
    let steps =
        report["tests"].as_array().unwrap().iter().flat_map(|it| it["steps"].as_array().unwrap());
    steps.filter_map(|it| Some(format!("{}: {}", it["line"], it["message"].as_str()?))).collect()
}

#[test]
fn the_demos_tests_pass_and_fail_when_a_binding_reads_the_wrong_tag() {
    for (demo, right, wrong, failure) in [
        (
            "waterworks",
            "\"/pumps/P-102/flow\"",
            "\"/pumps/P-103/flow\"",
            "expect \"P-102 flow\" text \"207 m³/h\": it reads \"3 m³/h\"",
        ),
        (
            "substation",
            "\"/transformers/T1/breaker\"",
            "\"/transformers/T2/breaker\"",
            "expect \"Busbar A\" dead: it is live",
        ),
    ] {
        let (folder, sample) = (Folder::new(), repository().join("samples").join(demo));
        assert!(
            folder
                .run(&["test", sample.to_str().unwrap()])
                .exits(0)
                .stdout
                .ends_with(" passed, 0 failed\n")
        );
        folder.run(&["new", "p", "--from", demo]).exits(0);
        let overview = folder.read("p/displays/overview.toml");
        folder.write("p/displays/overview.toml", overview.replace(right, wrong));
        folder.run(&["check", "p"]).exits(0);
        let said = folder.run(&["test", "p"]).exits(1).stdout;
        assert!(said.contains(failure), "{said}");
    }
}

#[test]
fn a_test_passes_hours_at_once_reaches_no_device_and_names_what_it_left_out() {
    let test = "log on operator\nclick Pump\nexpect command /run Start\nexpect Pump fill #404040\n\
        set /level 95\nwait 59 min\nexpect alarm /level normal\nwait 2 min\nexpect alarm /level unacknowledged";
    let (folder, device) = plant(&format!("\u{FEFF}{}", test.replace('\n', "\r\n")));
    let before = folder.snapshot("");
    let said = folder.run(&["test", "p"]).exits(0).stdout;
    assert!(said.contains("Reached 1 of 2 bindings and 1 of 1 actions"), "{said}");
    assert!(said.contains("displays/main.toml:9: text 2 \"Level <1>\": text = {/level}"), "{said}");
    device.set_nonblocking(true).unwrap();
    assert!(device.accept().is_err());
    assert_eq!(folder.snapshot(""), before);
}

#[test]
fn each_failure_has_its_line_and_says_what_was_found() {
    assert_eq!(
        failures(
            "expect Pump fill #FFFFFF\nexpect \"Level <1>\" text 41\nexpect Pump hidden\nexpect Pump marked\nexpect command /run 1\nexpect tag /level 40.1\nexpect Pump live"
        ),
        [
            "1: its fill is #404040",
            "2: it reads \"40.0\"",
            "3: it is visible",
            "4: it has no mark",
            "5: nothing was sent",
            "6: it is 40",
            "7: it is in no network"
        ]
    );
    assert_eq!(
        failures("log on operator\nclick Pump\nclick Pump\nexpect command /run Start"),
        ["3: nothing expects what this sent: command /run Start"]
    );
    for (test, fault) in [
        ("set /level 1", "1: it expects nothing"),
        (
            "expect display main\nclick Pomp\nexpect tag /level 0",
            "2: \"main\" has no object \"Pomp\"",
        ),
        ("expect display main\nset /levle 1", "2: there is no tag /levle"),
        ("log on viewer\nclick Pump\nexpect display main", "2: nothing expects this refusal"),
    ] {
        let found = failures(test);
        assert!(found.len() == 1 && found[0].starts_with(fault), "{found:?}");
    }
    let (folder, _device) = plant("expect display main");
    assert!(
        folder
            .run(&["test", "p", "--only", "nothing"])
            .exits(1)
            .stderr
            .contains("no file or title")
    );
}

#[test]
fn what_an_operator_could_not_do_or_would_see_fail_fails_the_test() {
    let (folder, _device) = plant("");
    let button = |x| {
        format!(
            "[[object]]\nid = 1\nkind = 'button'\ntext = 'Go'\nx = {x}\naction = [{{ do = 'toggle', tag = '/run', confirm = true }}]"
        )
    };
    for (display, step, failure) in [
        (button(3000), "click Go", "is off the page"),
        (button(10), "click Go", "a question is left open"),
        ("on_show = 'throw \"broken\"'".to_owned(), "wait 1 s", "broken"),
    ] {
        folder.write("p/displays/main.toml", display);
        folder.write("p/tests/t.test", format!("log on operator\n{step}\nexpect display main"));
        let said = folder.run(&["test", "p", "--only", "t.test"]).exits(1).stdout;
        assert!(said.contains(failure), "{said}");
    }
}

#[test]
fn a_picture_is_made_on_request_and_then_expected() {
    let (folder, _device) = plant("expect picture pump of Pump");
    assert!(folder.run(&["test", "p"]).exits(1).stdout.contains("there is no tests/pump.png"));
    folder.run(&["test", "p", "--update-pictures"]).exits(0);
    assert_eq!(Picture::open(&folder.path("p/tests/pump.png")).at(50, 50), 0x404040);
    folder.run(&["test", "p"]).exits(0);
    folder.write("p/tests/t.test", "set /run Start\nexpect picture pump of Pump");
    assert!(
        folder
            .run(&["test", "p", "--html", "out.html"])
            .exits(1)
            .stdout
            .contains("differ from tests/pump.png")
    );
    assert_eq!(folder.read("out.html").matches("data:image/png").count(), 2);
}

#[test]
fn junit_and_the_protocol_keep_text_as_text() {
    let (folder, _device) =
        plant("test <script>&\u{1}\nexpect \"Level <1>\" text <b>\ntest Fine\nexpect display main");
    folder.run(&["test", "p", "--junit", "out.xml", "--html", "out.html"]).exits(1);
    let script = "import sys, xml.etree.ElementTree as x\nr = x.parse(sys.argv[1]).getroot()\n\
        print(r.get('tests'), r.get('failures'), [(c.get('name'), [f.text for f in c]) for c in r.iter('testcase')])";
    let read = std::process::Command::new("python3")
        .args(["-c", script])
        .arg(folder.path("out.xml"))
        .output()
        .unwrap();
    assert_eq!(
        String::from_utf8_lossy(&read.stdout).trim(),
        r#"2 1 [('<script>& ', ['tests/t.test:2: expect "Level <1>" text <b>: it reads "40.0"']), ('Fine', [])]"#
    );
    let page = folder.read("out.html");
    assert!(!page.contains("<script") && !page.contains("<b>") && page.contains("&lt;script&gt;"));
    assert!(page.contains("1 passed, 1 failed") && page.contains("For the customer"));
}

#[test]
fn the_designer_records_a_test_that_then_passes_there_and_on_the_command_line() {
    let (folder, _device) = plant("expect Pump hidden");
    let mut window = Window::designer(&folder.path("p"));
    window.press(Modifiers::NONE, Key::F5);
    window.click("Record a test");
    window.sees("open main");
    window.click_at(900.0, 350.0, PointerButton::Primary);
    window.sees("expect command /run Start");
    window.click("run");
    window.fill("Simulated value", "Start");
    window.press(Modifiers::NONE, Key::Enter);
    window.click("10 s");
    window.click("A click expects how it looks");
    window.click_at(900.0, 350.0, PointerButton::Primary);
    window.click("Keep the test");
    window.click("Run all");
    window.sees("1 passed, 1 failed");
    window.sees("expect Pump hidden: it is visible");
    window.save();
    let steps = [
        "log on operator",
        "open main",
        "click \"Pump\"",
        "expect command /run Start",
        "set /run Start",
        "wait 10 s",
        "expect \"Pump\" fill #FFFFFF",
    ];
    assert_eq!(
        folder.read("p/tests/Recorded.test"),
        format!("test Recorded\n  {}\n", steps.join("\n  "))
    );
    folder.run(&["test", "p", "--only", "Recorded"]).exits(0);
}
