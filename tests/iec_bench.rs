//! The test bench, from the command line and in its window; and our traffic as tshark reads it.

use std::process::Command;

use egui::{Key, Modifiers};
use mimic_bench::Settings;
use mimic_engine::Plant;
use mimic_protocols::iec60870::Types;
use mimic_traffic::Recording;
use serde_json::json;

use crate::support::peer::free_port;
use crate::support::process::tool;
use crate::support::wires::serial_pair;
use crate::support::{Folder, Peer, Station, Window, becomes, until};

fn station() -> (Peer, String) {
    let peer = Peer::hat(vec![
        json!({ "do": "set", "address": 100, "type": 13, "value": 1.5 }),
        json!({ "do": "set", "address": 7, "type": 3, "value": 2, "quality": 0x80 }),
        json!({ "do": "refuse", "address": 99 }),
    ]);
    let url = format!("iec104://127.0.0.1:{}", peer.port);
    (peer, url)
}

#[test]
fn decode_gives_an_entry_for_each_frame_and_names_damage() {
    let folder = Folder::new();
    let frames = "68 04 07 00 00 00, 0x68 0x04 0x01 0x00 0x04 0x00, 68 17 02 00 04 00 0D 82 03 00 05 00 10 27 00 CD CC CC 3D 00 00 00 80 BF 80";
    let entries = folder.run(&["iec", "decode", frames, "--json"]).exits(0).json();
    assert_eq!([0, 1, 2].map(|at| entries[at]["format"].clone()), ["U", "S", "I"]);
    let (last, objects) = (&entries[2], &entries[2]["objects"]);
    assert_eq!(
        [
            &last["type_id"],
            &last["cot"],
            &last["common_address"],
            &objects[0]["address"],
            &objects[1]["address"]
        ],
        [13, 3, 5, 10_000, 10_001]
    );
    assert_eq!(
        json!([
            objects[0]["value"],
            objects[1]["value"],
            objects[1]["invalid"],
            entries[0]["objects"]
        ]),
        json!([0.1, -1.0, true, []])
    );
    assert!(
        folder
            .run(&["iec", "decode", "1049014A16", "--link", "iec101://"])
            .exits(0)
            .stdout
            .contains("Request status")
    );
    assert!(
        folder
            .run(&["iec", "decode", "68 04 07 00 00 00 68 0E 00"])
            .exits(1)
            .stderr
            .contains("frame 2, at byte 6: the frame is cut short")
    );
    assert!(folder.run(&["iec", "decode", "68 0G"]).exits(2).stderr.contains("0G"));
}

#[test]
fn send_and_watch_print_keep_and_fail_as_the_station_answers() {
    let ((mut peer, url), folder) = (station(), Folder::new());
    let sent = folder
        .run(&[
            "iec",
            "send",
            &url,
            "double ioa=5 value=on",
            "read ioa=100",
            "M_ME_NB_1 ioa=8 value=-3 invalid",
            "asdu 2D 01 06 00 01 00 06 00 00 01",
            "--select",
            "--raw",
        ])
        .exits(0)
        .stdout;
    assert!(sent.contains("100 = 1.5") && sent.contains("2E 01 07 00 01 00 05 00 00 82"), "{sent}");
    assert!(
        folder
            .run(&[
                "iec",
                "send",
                &url,
                "single ioa=99 value=1",
                "single ioa=1 value=1",
                "--select"
            ])
            .exits(1)
            .stderr
            .contains("the select failed")
    );
    folder.run(&["iec", "send", &url, "single ioa=2 value=1", "single ioa=3"]).exits(2);
    let commands = [
        "1 DoubleCommand 5 activation 2 select",
        "1 DoubleCommand 5 activation 2",
        "1 SingleCommand 6 activation 1",
        "1 SingleCommand 99 activation 1 select",
    ];
    assert_eq!(
        (peer.messages_with("Command"), peer.messages_with("Data")),
        (
            commands.map(str::to_owned).into(),
            vec!["1 ScaledData 8 spontaneous -3 invalid".to_owned()]
        )
    );

    folder.write("s.rhai", "request(\"interrogation\");");
    let saves = ["--save", "r.jsonl", "--save", "v.csv", "--save", "v.xlsx", "--into", "p"];
    folder.run(&[&["iec", "script", "s.rhai", &url], &saves[..]].concat()).exits(0);
    assert!(folder.read("v.csv").contains("1,7,M_DP_NA_1,2,IV") && folder.path("v.xlsx").exists());
    assert_eq!(
        folder.run(&["iec", "show", "r.jsonl", "--filter", "ioa:100", "--json"]).exits(0).json()[0]
            ["objects"][0]["value"],
        1.5
    );
    folder.serve().shows("/rtu/100", "1.5", 1);
    let watch = || {
        folder
            .run(&["iec", "watch", &url, "--seconds", "0.5", "--filter", "-sent data"])
            .exits(0)
            .stdout
    };
    until(watch, |printed| printed.contains("7 = 2 (on) IV") && !printed.contains("->"));
    peer.stop();
    assert!(
        folder
            .run(&["iec", "watch", &url, "--save", "r.jsonl"])
            .exits(1)
            .stderr
            .contains("cannot connect")
            && folder.read("r.jsonl").contains("68 04 07")
    );
}

#[test]
fn a_script_sends_waits_and_sets_the_exit_code() {
    let ((mut peer, url), folder) = (station(), Folder::new());
    folder.write(
        "lib/breaker.rhai",
        "fn close(address) { select_and_execute(\"double\", #{ ioa: address, value: \"on\" }); }",
    );
    let script = format!(
        "\u{FEFF}import \"breaker\" as breaker;\nconnect(\"{url}\");\nbreaker::close(5);\nlet end = wait(30000, \"cot:termination\");\nprint(`${{end.type}} ${{end.objects[0].value}}`);\n\
        request(\"interrogation\");\nprint([value(100), value(7)]);\ntry {{ request(\"single ioa=99 value=on\"); }} catch (cause) {{ print(cause); }}\n\
        discard();\ntest_link();\nprint(wait(30000, \"TESTFR\").control);\nprint(wait(20) == ());\nstop_dt();\nwait(30000, \"STOPDT\");\nsave(\"kept.pcap\");\nexit(7);\nprint(\"never\");"
    );
    folder.write("lib/s.rhai", script);
    let printed = folder.run(&["iec", "script", "lib/s.rhai"]).exits(7).stdout;
    assert_eq!(
        printed,
        "C_DC_NA_1 2\n[1.5, ()]\nthe station answered with a negative confirmation\nTESTFR con\ntrue\n"
    );
    assert!(
        peer.messages_with("DoubleCommand").len() == 2 && folder.path("lib/kept.pcap").exists()
    );
    for (script, cause) in [
        ("\n\nsend(\"interrogation\");", "s.rhai: line 3: it is not connected"),
        ("save(\"../x.csv\");", "not within the script's folder"),
        ("let = ;", "line 1"),
    ] {
        folder.write("s.rhai", script);
        assert!(
            folder.run(&["iec", "script", "s.rhai"]).exits(1).stderr.contains(cause),
            "{script}"
        );
    }
}

#[test]
fn a_line_can_be_polled_by_hand() {
    let folder = Folder::new();
    let (_socat, [ours, theirs]) = serial_pair(&folder);
    let _peer = Peer::hat(vec![
        json!({ "do": "configure", "medium": "unbalanced", "serial": theirs }),
        json!({ "do": "set", "address": 100, "type": 13, "value": 1.5 }),
    ]);
    folder.write("b.toml", format!("manual_polling = true\n[link]\nprotocol = 'iec101'\nserial = '{ours}'\nparity = 'none'\ntimeout_ms = 5000\n"));
    folder.write("s.rhai", "send(\"read ioa=100\");\nprint(wait(500) == ());\nrequest_class(1);\nprint(wait(30000).objects[0].value);");
    assert_eq!(folder.run(&["iec", "script", "s.rhai", "b.toml"]).exits(0).stdout, "true\n1.5\n");
}

#[test]
fn files_go_both_ways_and_a_damaged_section_is_fetched_again() {
    let bytes: Vec<u8> = (0..130_000u64).map(|at| (at * at % 251) as u8).collect();
    let (mut peer, folder) = (
        Peer::at(
            "file_station.py",
            free_port(),
            vec![json!({ "do": "put", "address": 30_000, "bytes": bytes })],
        ),
        Folder::new(),
    );
    let url = format!("iec104://127.0.0.1:{}", peer.port);
    folder.run(&["iec", "download", &url, "30000", "got.bin"]).exits(0);
    assert!(std::fs::read(folder.path("got.bin")).unwrap() == bytes);
    folder.run(&["iec", "upload", &url, "30001", "got.bin"]).exits(0);
    assert!(peer.ask(json!({ "do": "get", "address": 30_001 })) == json!(bytes));
    assert!(
        folder
            .run(&["iec", "files", &url])
            .exits(0)
            .stdout
            .contains("30001  1     130000  2026-01-31")
    );
    assert!(
        folder
            .run(&["iec", "download", &url, "5", "none.bin"])
            .exits(1)
            .stderr
            .contains("unknown-file")
            && !folder.path("none.bin").exists()
    );

    let mut window = Window::bench(Settings::named(&url).unwrap(), None);
    window.click("Connect");
    window.sees("the link is started");
    window.click("Files panel");
    window.click("List");
    window.click_row("30001 / 1");
    window.fill("File here", folder.path("again.bin").to_str().unwrap());
    window.click("Download");
    window.sees("130000 bytes are saved");
}

/// For each ASDU: its type, cause, and common address. No frame may be malformed.
fn read_by_tshark(folder: &Folder, file: &str) -> Vec<String> {
    let tshark = |more: &[&str]| {
        let options = [
            "-d",
            "tcp.port==2405,iec60870_101",
            "-o",
            "ip.check_checksum:TRUE",
            "-o",
            "tcp.check_checksum:TRUE",
        ];
        tool(Command::new("tshark").arg("-r").arg(folder.path(file)).args(options).args(more))
    };
    assert_eq!(
        tshark(&[
            "-Y",
            "_ws.malformed || _ws.expert.severity >= warning || !(iec60870_104 || iec60870_101)"
        ]),
        ""
    );
    let fields = [
        "-Y",
        "iec60870_asdu",
        "-T",
        "fields",
        "-e",
        "iec60870_asdu.typeid",
        "-e",
        "iec60870_asdu.causetx",
        "-e",
        "iec60870_asdu.addr",
    ];
    tshark(&fields).lines().map(str::to_owned).collect()
}

#[test]
fn tshark_reads_all_that_both_our_roles_and_the_bench_send() {
    let served = || {
        Types::STANDARD
            .all()
            .filter(|kind| kind.is_monitored())
            .map(|kind| kind.id)
            .chain([13; 20])
            .zip(1..)
    };
    for (scheme, more) in [("iec104", "k=12"), ("iec101", "balanced"), ("iec101", "poll_ms=10")] {
        let offers: String = served()
            .map(|(id, address)| format!("{{ device = 'up', read = '{address} type {id}' }}, "))
            .collect();
        let tags = format!(
            "'/own' = {{ type = 'int', serve = [{offers}{{ device = 'up', write = 'scaled 900 select' }}] }}\n'/far' = {{ device = 'down', read = '27', write = 'scaled 900 select timed terminated' }}\n\
            '/count' = {{ device = 'down', read = '15 type 15' }}\n'/read' = {{ device = 'down', read = '1 poll' }}\n"
        );
        let (folder, port) = (Folder::with_project(&[("tags.toml", &tags)]), free_port());
        let url = format!("{scheme}://127.0.0.1:{port}?{more}");
        folder.run(&["device", "add", "p", "up", &url.replace("://", "-outstation://")]).exits(0);
        folder
            .run(&[
                "device",
                "add",
                "p",
                "down",
                &format!("{url}&clock_sync_s=600&test_s=600&freeze_counters"),
            ])
            .exits(0);
        let mut taps = None;
        let station = Station::start_watched(&folder, |engine| {
            taps = engine.tap("up", std::sync::Arc::new(|| ()))
        });
        station.shows("/count", "0");
        assert_eq!(station.command("/far", 1), "OK");
        station.shows("/far", "1");
        // The bench takes the master's place, and sends one of every type.
        let mut project = (*station.engine.project()).clone();
        project.devices.get_mut("down").unwrap().disabled = true;
        station.engine.take_up(&project).unwrap();
        let each = Types::STANDARD.all().map(|kind| {
            format!(
                "send(\"{} ioa=5000 {}\");\nwait(30000, \"type:{0} ioa:5000\");\n",
                kind.id,
                if kind.is_process_command() { "value=1" } else { "" }
            )
        });
        folder.write("s.rhai", each.collect::<String>());
        folder.run(&["iec", "script", "s.rhai", &url]).exits(0);

        let mut recording = Recording::new(project.devices["up"].link.clone().into());
        recording.extend(taps.unwrap().take());
        recording.save(&folder.path("all.pcap")).unwrap();
        let ours: Vec<_> = recording
            .telegrams()
            .filter_map(|telegram| recording.decoder.asdu(telegram))
            .map(|asdu| format!("{}\t{}\t{}", asdu.type_id, asdu.cause, asdu.common_address))
            .collect();
        assert!(
            ours.len() > 180 && read_by_tshark(&folder, "all.pcap") == ours,
            "{url}: {}",
            ours.len()
        );
    }
}

#[test]
fn the_window_connects_filters_shows_bytes_sends_and_saves() {
    let ((mut peer, _), folder) = (station(), Folder::new());
    let mut window = Window::bench(Settings::default(), Some(folder.path("last.toml")));
    window.fill("Port", &peer.port.to_string());
    window.click("Connect");
    window.sees("the link is started");
    window.click("Interrogate");
    window.sees("Interrogate: confirmed");
    window.fill("Filter", "ioa:100");
    window.loses("STARTDT con");
    window.click_row("100 = 1.5");
    window.sees("Value: 1.5, at byte 15: 00 00 C0 3F");
    window.click("Copy the bytes");
    assert!(window.copied().ends_with("64 00 00 00 00 C0 3F 00"));
    window.fill("Filter", " ");
    window.click("Values");
    window.sees("1, 7, M_DP_NA_1, 2, IV");

    window.click("Send panel");
    window.choose("Type", "46 Double command");
    window.fill("Address (IOA)", "5");
    window.click("Execute");
    window.choose("Value", "2 (on)");
    window.click("Select and execute");
    window.sees("C_DC_NA_1: confirmed");
    assert_eq!(
        peer.messages_with("Command"),
        ["1 DoubleCommand 5 activation 2 select", "1 DoubleCommand 5 activation 2"]
    );
    window.choose("Kind of message", "ASDU in hex");
    window.fill("Bytes", "2D 01 06 00 01 00 06 00 00 01");
    window.sees("C_SC_NA_1, Single command");
    window.click("Send");
    becomes(|| peer.messages_with("SingleCommand").len(), 1);

    for (item, file) in [
        ("Recording", "r.jsonl"),
        ("Latest values as xlsx", "v.xlsx"),
        ("Latest values as tags", "p"),
    ] {
        window.choose("Save as", item);
        window.fill("Its path", folder.path(file).to_str().unwrap());
        window.click("OK");
        window.sees(folder.path(file).to_str().unwrap());
        window.loses("Stop waiting");
    }
    assert!(folder.read("p/tags.toml").contains("100 type 13") && folder.path("v.xlsx").exists());

    window.click("Types panel");
    window.click("Add a type");
    window.fill("Elements", "UI16 QDS");
    window.click("Script panel");
    window.fill("Script text", "print(`it is ${value(100)}`); request(\"read ioa=100\"); print(`now ${value(100)}`); loop { sleep(10); }");
    window.click("Run");
    window.sees("now 1.5");
    window.click("Stop waiting");
    window.sees("it was stopped");
    window.click("Send panel");
    window.choose("Kind of message", "User defined");
    window.fill("Value", "258");
    window.sees("80 01 06 00 01 00 05 00 00 02 01 00");

    peer.stop();
    window.sees("Not live");
    window.click("Clear");
    window.choose("File", "Open a recording…");
    window.type_text(folder.path("r.jsonl").to_str().unwrap());
    window.press(Modifiers::NONE, Key::Enter);
    window.sees("100 = 1.5");
    drop(window);
    assert!(Settings::load(&folder.path("last.toml")).unwrap().script.contains("read ioa=100"));
}

#[test]
fn a_station_opens_the_monitor_on_any_live_link_and_the_designer_serves_a_tag() {
    let ((mut rtu, url), plc) = (station(), Peer::modbus(Vec::new()));
    let tags =
        "'/p' = { device = 'rtu', read = '100' }\n'/q' = { device = 'plc', read = 'holding 10' }";
    let folder = Folder::with_project(&[("tags.toml", tags), ("displays/a.toml", "")]);
    folder.run(&["device", "add", "p", "rtu", &url]).exits(0);
    plc.add_to(&folder);
    let mut station = Station::start(&folder);
    station.window.click_row("2 of 2 online");
    station.window.click("Counters, errors and telegrams");
    station.window.click_row("rtu, Online");
    rtu.ask(json!({ "do": "set", "address": 100, "type": 36, "value": 2.5 }));
    station.window.sees("M_ME_TF_1, spontaneous, 100 = 2.5");
    station.window.choose("Save as", "Capture for Wireshark");
    station.window.sees(".pcap");
    station.window.click("Back to the devices");
    station.window.click_row("plc, Online");
    station.window.sees("address 10,  count 1");

    let mut designer = Window::designer(&folder.path("p"));
    designer.click("Devices");
    designer.click("rtu");
    designer.click("Open in the test bench");
    designer.sees("iec104://?host=127.0.0.1&port=");
    designer.click("Add device");
    designer.click("IEC 104 outstation");
    designer.fill("Masters", "10.0.0.0/24, 10.0.1.5");
    designer.click("Tags");
    designer.click_row("/p");
    designer.click("Serve this tag");
    designer.fill("Value at", "4001 cyclic");
    designer.save();
    assert!(
        folder
            .read("p/tags.toml")
            .contains("serve = [{ device = \"centre\", read = \"4001 cyclic\" }]")
            && folder.read("p/devices.toml").contains("[\"10.0.0.0/24\", \"10.0.1.5\"]")
    );
}
