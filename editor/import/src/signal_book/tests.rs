use mimic_model::device::Device;
use mimic_model::{Project, Severity, TagType};

use crate::tests::{assert_finding, import_into, imported, tag};

pub const DEVICES: &str = "device_alias;protocol;ip;port;id;scan_rate_ms;retry_count;asdu_address;swt;rwt;t1*;gi_interval_sec;enable\n\
    plc;Modbus TCP;127.0.0.1;1502;7;250;3;;;;;;1\n\
    rtu;IEC 60870-5-104 master;127.0.0.1;2405;;;;9;6;4;12;0;0\n\
    meter;Modbus RTU;;;2;;;;;;;;\n";
pub const MODBUS_HEADER: &str =
    "device_alias;signal_alias;tag_job_todo;number_type;multiply;bit_select\n";

fn shape(project: &Project, path: &str) -> String {
    let tag = tag(project, path);
    format!("{} <{}> <{}>", tag.kind, tag.read, tag.write)
}

#[test]
fn devices_take_their_settings() {
    let (project, report) = imported(&[DEVICES]);
    let link = |url| Device::from_url(url).unwrap().link;
    assert_eq!(
        project.devices["plc"].link,
        link("modbus-tcp://127.0.0.1:1502?unit=7&scan_ms=250&retries=3")
    );
    assert_eq!(
        project.devices["rtu"].link,
        link("iec104://127.0.0.1:2405?ca=9&k=6&w=4&t1=12&interrogation_s=0")
    );
    assert!(project.devices["rtu"].disabled && !project.devices["plc"].disabled);
    assert_eq!(project.devices["meter"].unconverted["id"], "2");
    assert_finding(&report, Severity::Warning, 4, "Modbus RTU");
}

#[test]
fn a_device_that_cannot_be_reached_as_written_is_a_placeholder() {
    let (project, report) = imported(&["device_alias,protocol,host,port,tls\n\
        a,Modbus TCP,127.0.0.1,70000\nb,Modbus TCP\nc,IEC 60870-5-104 master,127.0.0.1,2404,1\n"]);
    for (line, cause) in [(2, "port: 70000"), (3, "ip is empty"), (4, "tls")] {
        assert_finding(&report, Severity::Error, line, cause);
    }
    assert!(project.devices.values().all(|device| device.is_placeholder()));
}

#[test]
fn modbus_signals_get_their_addresses() {
    let cases = [
        ("\"1;5;1\";DIGITAL", "bool <coil 5> <coil 5>"),
        ("\"2;8;16\";;;3", "bool <discrete 11> <>"),
        (
            "03|01|00|00|02;SW8.SW16.FLOAT",
            "float <holding 256 float32 swap-bytes swap-words> <holding 256 float32 swap-bytes swap-words>",
        ),
        ("\"4;0;4\";sw32.signed64", "int <input 0 int64 swap-dwords> <>"),
        ("\"4;1;1\";SIGNED16;0,1", "float <input 1 int16> <>"),
        ("\"4;1;1\";SIGNED16;1", "int <input 1 int16> <>"),
        ("\"4;2;1\";UNSIGNED16;1;15", "bool <input 2 bit 15> <>"),
        ("\"5;3;1\";DIGITAL", "bool <> <coil 3>"),
        ("\"6;3\";UNSIGNED16", "int <> <holding 3>"),
        ("\"15;3;1\"", "bool <> <coil 3 multiple>"),
        ("\"16;3;2\";UNSIGNED32", "int <> <holding 3 uint32 multiple>"),
    ];
    let rows =
        cases.iter().enumerate().map(|(index, (cells, _))| format!("PLC;s{index};{cells}\n"));
    let (project, report) =
        imported(&[&format!("{MODBUS_HEADER}{}", rows.collect::<String>()), DEVICES]);
    for (index, (_, expected)) in cases.iter().enumerate() {
        assert_eq!(shape(&project, &format!("/plc/s{index}")), *expected);
    }
    assert_eq!(tag(&project, "/plc/s4").scale, Some(0.1));
    assert!(report.findings.iter().all(|finding| finding.file == "1"), "{report:?}");
}

#[test]
fn the_log_column_says_whether_a_signal_is_logged() {
    let signals = |column: &str, cells: &[&str]| {
        let row = |(index, cell)| format!("plc;s{index};\"3;1;1\";SIGNED16;{cell}\n");
        let rows: String = cells.iter().enumerate().map(row).collect();
        format!("device_alias;signal_alias;tag_job_todo;number_type;{column}\n{rows}")
    };
    let (mut project, report) =
        imported(&[DEVICES, &signals("log", &["1", "20", "true", "0", "", "hourly"])]);
    let tags = [0, 1, 2, 3, 4, 5].map(|index| tag(&project, &format!("/plc/s{index}")).clone());
    assert_eq!(tags.each_ref().map(|tag| tag.log), [true, true, true, false, false, false]);
    assert!(tags[..5].iter().all(|tag| tag.unconverted.is_empty()));
    assert_eq!(tags[5].unconverted["log"], "hourly");
    assert_finding(&report, Severity::Warning, 7, "\"log\" has no effect here");

    let first = project.tags.get_mut("/plc/s0").unwrap();
    (first.log_deadband, first.keep_days) = (Some(0.5), Some(7));
    let before = first.clone();
    import_into(&mut project, &[&signals("units", &[""])]);
    assert_eq!(tag(&project, "/plc/s0"), &before);
    import_into(&mut project, &[&signals("log", &[""])]);
    assert!(!tag(&project, "/plc/s0").log);
}

#[test]
fn wrong_signals_are_placeholders() {
    let rows = "plc;a;3,0,1;FLOAT\nplc;b;3,0,1;;;16\nplc;c;3,0\nnobody;d;3,0,1\nplc;e;3,0,1;;0\n";
    let (_, report) = imported(&[DEVICES, &format!("{MODBUS_HEADER}{rows}")]);
    let causes =
        ["takes 2 registers", "no bit 16", "function;address;count", "no device", "multiply is 0"];
    for (index, cause) in causes.iter().enumerate() {
        assert_finding(&report, Severity::Error, index + 2, cause);
    }
    assert_eq!(report.placeholders, 5);
}

#[test]
fn iec_signals_join_a_device_that_the_project_has() {
    let (mut project, _) = imported(&[DEVICES]);
    let report = import_into(
        &mut project,
        &[
            "device_alias,signal_alias,common_address,info_address,data_type,select_ms,job_todo,source_signal_alias\n\
        rtu,point,9,1,30\nrtu,breaker,2,2,3\nrtu,tap,9,3,5\nrtu,load,9,4,34\n\
        rtu,trip,9,5,45,0\nrtu,switch,9,6,59,500,,other\nrtu,target,9,7,50\nrtu,link,9,8,1,,device_status\n",
        ],
    );
    crate::tests::assert_sound(&project);
    for (name, expected) in [
        ("point", "bool <1> <>"),
        ("breaker", "int <2 ca 2> <>"),
        ("tap", "int <3> <>"),
        ("load", "float <4> <>"),
        ("trip", "bool <> <single 5>"),
        ("switch", "int <> <double 6 select timed>"),
        ("link", "int <status> <>"),
    ] {
        assert_eq!(shape(&project, &format!("/rtu/{name}")), expected);
    }
    assert_eq!(tag(&project, "/rtu/breaker").states[2], "On");
    assert_eq!(tag(&project, "/rtu/link").states[1], "Online");
    let target = tag(&project, "/rtu/target");
    assert!(target.disabled && target.unconverted["info_address"] == "7");
    assert_finding(&report, Severity::Warning, 7, "routing");
    assert_finding(&report, Severity::Warning, 8, "set point");
}

#[test]
fn the_signals_of_a_serial_device_wait_for_its_link() {
    let (project, _) = imported(&[DEVICES, &format!("{MODBUS_HEADER}meter;on;2,4,1;DIGITAL\n")]);
    let tag = tag(&project, "/meter/on");
    assert_eq!((tag.kind, tag.read.as_str()), (TagType::Bool, "discrete 4"));
    assert_eq!(tag.unconverted["tag_job_todo"], "2,4,1");
}
