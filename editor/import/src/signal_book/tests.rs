use mimic_model::device::Device;
use mimic_model::{Project, Severity, TagType};

use crate::tests::{assert_finding, import_into, imported, tag};

pub const DEVICES: &str = "device_alias;protocol;ip;port;id;scan_rate_ms;retry_count;asdu_address;swt;rwt;t1*;gi_interval_sec;enable\n\
    plc;Modbus TCP;127.0.0.1;1502;7;250;3;;;;;;1\n\
    rtu;IEC 60870-5-104 master;127.0.0.1;2405;;;;9;6;4;12;0;0\n\
    meter;Modbus ASCII;;;2;;;;;;;;\n";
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
    assert_finding(&report, Severity::Warning, 4, "Modbus ASCII");
}

#[test]
fn a_modbus_rtu_device_takes_its_serial_columns() {
    let (project, report) = imported(&[
        "device_alias,protocol,device,id,baudrate,databits,stopbits,parity,scan_rate_ms\n\
        a,Modbus RTU,PORT1,4,19200,8,2,e,200\nb,Modbus RTU,COM3,5,9600,7,1,none\n",
        &format!("{MODBUS_HEADER}a;level;\"4;10;2\";FLOAT;;\n"),
    ]);
    let url = "modbus-rtu:PORT1?unit=4&baud=19200&stop_bits=2&parity=even&scan_ms=200";
    assert_eq!(project.devices["a"].link, Device::from_url(url).unwrap().link);
    assert_eq!(shape(&project, "/a/level"), "float <input 10 float32> <>");
    assert_finding(&report, Severity::Warning, 2, "the gateway's name");
    assert_finding(&report, Severity::Error, 3, "databits must be 8");
}

#[test]
fn a_device_that_cannot_be_reached_as_written_is_a_placeholder() {
    let (project, report) = imported(&["device_alias,protocol,host,port,tls\n\
        a,Modbus TCP,127.0.0.1,70000\nb,Modbus TCP\nc,IEC 60870-5-104 master,127.0.0.1,2404,1\n"]);
    for (line, cause) in [(2, "port: 70000"), (3, "ip is empty"), (4, "tls needs certificate")] {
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
        &["device_alias,signal_alias,common_address,info_address,data_type,select_ms,job_todo\n\
        rtu,point,9,1,30\nrtu,breaker,2,2,3\nrtu,tap,9,3,5\nrtu,load,9,4,34\n\
        rtu,trip,9,5,45,0\nrtu,switch,9,6,59,500\nrtu,target,9,7,50\nrtu,link,9,8,1,,device_status\n"],
    );
    crate::tests::assert_sound(&project);
    for (name, expected) in [
        ("point", "bool <1 type 30> <>"),
        ("breaker", "int <2 ca 2 type 3> <>"),
        ("tap", "int <3 type 5> <>"),
        ("load", "float <4 type 34> <>"),
        ("trip", "bool <> <single 5>"),
        ("switch", "int <> <double 6 select 500 timed>"),
        ("target", "float <> <float 7>"),
        ("link", "int <status> <>"),
    ] {
        assert_eq!(shape(&project, &format!("/rtu/{name}")), expected);
    }
    assert_eq!(tag(&project, "/rtu/breaker").states[2], "On");
    assert_eq!(tag(&project, "/rtu/link").states[1], "Online");
    assert_eq!(report.findings, []);
}

#[test]
fn the_signals_of_a_serial_device_wait_for_its_link() {
    let (project, _) = imported(&[DEVICES, &format!("{MODBUS_HEADER}meter;on;2,4,1;DIGITAL\n")]);
    let tag = tag(&project, "/meter/on");
    assert_eq!((tag.kind, tag.read.as_str()), (TagType::Bool, "discrete 4"));
    assert_eq!(tag.unconverted["tag_job_todo"], "2,4,1");
}

const GATEWAY: [&str; 3] = [
    "device_alias;protocol;host;bind_address;port;asdu_address;time_sync_interval_sec;time_sync;sp_time;me_time;message_size;cache_size;command_timeout_ms;command_age_ms;tls;tls_local_certificate;tls_peer_certificate;tls_private_key;device;baudrate;databits;stopbits;parity;link_address;link_size;mimicboard\n\
    scada;IEC 60870-5-104 slave;127.0.0.1 127.0.0.2;127.0.0.1;2500;;;0;1;0;200;1000;5000;2000;1;own.pem;ca.pem;own.key\n\
    rtu;iec 60870-5-101 Master;;;;7;60;;;;;;;;;;;;/dev/ttyS0;19200;8;2;N;300;2;balanced=true&time_zone=Europe/Berlin\n\
    plc;Modbus TCP;127.0.0.1\n",
    "device_alias;signal_alias;info_address;data_type;gi;select_ms;source_device_alias;source_signal_alias;operation;multiply;bit_select;job_todo;tag_job_todo\n\
    scada;closed;1;1;1;;RTU;Breaker\nscada;pump;2;3;1;;plc;pump\nscada;load;3;;0;;\"rtu\nplc\";\"p\nq\";median;10\n\
    scada;flag;4;30;1;;plc;q;;;3\nscada;close;5;46;;500\nscada;target;6;50;;;rtu;target;;2\nscada;link;7;1;;;;;;;;device_status;device_running\n",
    "device_alias;signal_alias;info_address;data_type;source_device_alias;source_signal_alias;operation;tag_job_todo;number_type;mimicboard\n\
    rtu;breaker;1;31\nrtu;p;2;13;;;;;;2 type 13 poll\nrtu;close;3;45;scada;close\nrtu;target;4;50\nplc;pump;;;;;;1,0,1\nplc;q;;;;;;4,0,2;SW16.SIGNED32\n\
    plc;copy;;;rtu;p;;6,1\nplc;both;;;\"rtu\nplc\";\"p\nq\";sum;16,2,2;FLOAT\n",
];

#[test]
fn a_gateway_has_its_slaves_serial_lines_and_routes() {
    let (project, report) = imported(&GATEWAY);
    assert!(
        report.findings.iter().all(|finding| finding.message.contains("general interrogation")),
        "{:#?}",
        report.findings
    );
    for (name, url) in [
        (
            "scada",
            "iec104-outstation://127.0.0.1:2500?masters=127.0.0.1+127.0.0.2&clock_sync=0&longest_frame=200&queue=1000&command_timeout_ms=5000&command_age_ms=2000&tls&certificate=own.pem&authority=ca.pem&key=own.key",
        ),
        (
            "rtu",
            "iec101:///dev/ttyS0?ca=7&clock_sync_s=60&baud=19200&stop_bits=2&parity=none&link_address=300&link_size=2&balanced&time_zone=Europe/Berlin",
        ),
    ] {
        assert_eq!(project.devices[name].link, Device::from_url(url).unwrap().link);
    }
    for (name, expected) in [
        ("closed", "int {/rtu/breaker} 1 type 30"),
        ("pump", "bool {/plc/pump} 2 type 3"),
        ("load", "float median_of([{/rtu/p}, {/plc/q}]) 3 type 13 no-gi"),
        ("flag", "bool bit({/plc/q}, 3) 4 type 30"),
        ("close", "int {/rtu/close} double 5 select 500"),
        ("target", "float {/rtu/target} float 6"),
    ] {
        let own = tag(&project, &format!("/scada/{name}"));
        assert_eq!(
            format!("{} {} {}{}", own.kind, own.calc, own.serve[0].read, own.serve[0].write),
            expected
        );
    }
    assert_eq!(
        project.routed(&"/scada/target".parse().unwrap(), 21.0.into()),
        ("/rtu/target".parse().unwrap(), 42.0.into())
    );
    assert_eq!(
        ["/plc/copy", "/plc/both"].map(|path| &tag(&project, path)
            .control
            .as_ref()
            .unwrap()
            .follows),
        ["/rtu/p", "/plc/both/source"]
    );
    assert_eq!(
        [&tag(&project, "/plc/both/source").calc, &tag(&project, "/scada/link").read],
        ["sum_of([{/rtu/p}, {/plc/q}])", "status"]
    );
}

#[test]
fn an_exported_workbook_gives_the_same_project() {
    let (project, _) = imported(&GATEWAY);
    let book = crate::SignalBook::of(&project);
    let (again, _) = imported(&[book.xlsx().unwrap()]);
    assert_eq!((book.notes, &again.devices), (vec![], &project.devices));
    project
        .tags
        .iter()
        .for_each(|(path, own)| assert_eq!(again.tags.get(path), Some(own), "{path}"));
}

#[test]
fn off_and_on_keep_their_meaning_through_or_and_through_an_export() {
    let signals = "device_alias;signal_alias;info_address;data_type;source_device_alias;source_signal_alias;operation\nscada;any;9;30;\"rtu\nplc\";\"breaker\npump\";or\n";
    let (mut project, _) = imported(&[GATEWAY[0], GATEWAY[1], GATEWAY[2], signals]);
    let breaker: mimic_model::TagPath = "/rtu/breaker".parse().unwrap();
    "1".clone_into(&mut project.tags.get_mut(&breaker).unwrap().read);
    let (again, _) = imported(&[crate::SignalBook::of(&project).xlsx().unwrap()]);
    assert!(again.tags[&breaker].is_double_point());
    assert_eq!(
        [&project, &again].map(|each| &tag(each, "/scada/any").calc),
        ["any_on([{/rtu/breaker} == 2, {/plc/pump}])"; 2]
    );
}

#[test]
fn what_cannot_work_is_named_with_its_row() {
    let devices = "device_alias,protocol,host,t1,t2,t3,swt,rwt,cot_size\na,IEC 60870-5-104 master,127.0.0.1,10,10\nb,IEC 60870-5-104 master,127.0.0.1,6,,5,4,8\n\
        c,IEC 60870-5-104 slave\nd,IEC 60870-5-104 slave,127.0.0.1\ne,IEC 60870-5-104 master,127.0.0.1,,,,,,3\n";
    let signals = "device_alias,signal_alias,info_address,data_type,source_device_alias,source_signal_alias,operation\n\
        b,v,1,13\nd,one,1,13,b,v\nd,two,1,13,b,v\nd,lost,2,13,b,gone\nd,many,3,13,b,\"v\nv\"\nd,cmd,4,45\nb,x,5,45,d,cmd\nb,y,6,45,d,cmd\nb,w,7,13,b,v\nd,none,8,1\n";
    let (project, report) = imported(&[devices, signals]);
    for (severity, line, cause) in [
        (Severity::Error, 2, "t2 (10) must be less than t1 (10)"),
        (Severity::Warning, 3, "t1 (6) should be less than t3 (5)"),
        (Severity::Warning, 3, "w (8) should not be above k (4)"),
        (Severity::Error, 4, "host is empty"),
        (Severity::Error, 6, "cot_size is 3"),
        (Severity::Error, 4, "/d/one has the info_address 1 too"),
        (Severity::Warning, 5, "/b/gone is no signal"),
        (Severity::Error, 6, "no operation"),
        (Severity::Error, 10, "goes to /b/x already"),
        (Severity::Warning, 11, "nothing is routed"),
        (Severity::Warning, 12, "served as invalid"),
    ] {
        assert_finding(&report, severity, line, cause);
    }
    assert_eq!(project.devices["b"].link.get("t2").unwrap(), "4");
}
