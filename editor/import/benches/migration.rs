//! Imports and saves 1,000 windows of 200 objects with 100,000 tags.

use std::error::Error;
use std::fmt::Write;
use std::path::Path;
use std::time::Instant;

use mimic_model::store::ProjectFolder;

const WINDOWS: usize = 1000;
const OBJECTS: usize = 200;
const TAGS: usize = 100_000;

/// Every second one has a link, and every twentieth a script.
fn object(window: usize, at: usize) -> String {
    let (unit, x, y) = ((window * OBJECTS + at) / 4 % (TAGS / 2), at % 20 * 60, at / 20 * 60);
    let (kind, content) = match at % 4 {
        _ if at % 20 == 1 => (
            "Button",
            format!(
                "<TextString>Start</TextString><AnimationLinks><ButtonActionScripts><OnLeftDown>\
            IF Level{unit} > 5 THEN Run{unit} = 1; ELSE Run{unit} = 0; ENDIF;</OnLeftDown></ButtonActionScripts></AnimationLinks>"
            ),
        ),
        1 => (
            "Text",
            format!(
                "<TextString>#.0</TextString><AnimationLinks><ValueDisplayAnalog><Expression>Level{unit}</Expression>\
            </ValueDisplayAnalog></AnimationLinks>"
            ),
        ),
        3 => (
            "Ellipse",
            format!(
                "<AnimationLinks><FillColorDiscrete><Expression>Run{unit}</Expression><OnColor><Ref>#00A000</Ref></OnColor>\
            <OffColor><Ref>#808080</Ref></OffColor></FillColorDiscrete></AnimationLinks>"
            ),
        ),
        _ => ("Rectangle", "<FillColor><R>200</R><G>200</G><B>210</B></FillColor>".to_owned()),
    };
    format!(
        "<{kind}><Dimension><Left>{x}</Left><Top>{y}</Top><Width>50</Width><Height>40</Height></Dimension>{content}</{kind}>\n"
    )
}

fn write_application(folder: &Path) -> Result<(), Box<dyn Error>> {
    std::fs::create_dir(folder)?;
    let mut dump = ":mode=replace\n:IOAccess,Application,Topic\nPLC,server,plant\n:IODisc,Comment,AccessName,ItemName\n".to_owned();
    (0..TAGS / 2).try_for_each(|unit| writeln!(dump, "Run{unit},Pump {unit},PLC,{unit}"))?;
    dump += ":IOReal,Comment,EngUnits,MinEU,MaxEU,MinRaw,MaxRaw,HiAlarmState,HiAlarmValue,AccessName,ItemName\n";
    (0..TAGS / 2).try_for_each(|unit| {
        writeln!(dump, "Level{unit},Tank {unit},m,0,10,0,1000,On,9,PLC,4{unit:05}")
    })?;
    std::fs::write(folder.join("tags.csv"), dump)?;
    for window in 0..WINDOWS {
        let objects: String = (0..OBJECTS).map(|at| object(window, at)).collect();
        let xml = format!(
            "<InTouchWindow><Title>Window {window}</Title><ObjectList>\n{objects}</ObjectList></InTouchWindow>"
        );
        std::fs::write(folder.join(format!("{window}.xml")), xml)?;
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let scratch = tempfile::tempdir()?;
    let legacy = scratch.path().join("legacy");
    write_application(&legacy)?;

    let start = Instant::now();
    let (mut folder, mut project) = ProjectFolder::open_or_create(&scratch.path().join("project"))?;
    let report = mimic_import::import(&[legacy], Default::default(), &mut project);
    let converted = start.elapsed();
    folder.save(&project)?;
    let whole = start.elapsed();

    assert_eq!((report.displays, report.tags, report.placeholders), (WINDOWS, TAGS, 0));
    assert_eq!(
        (report.counts.objects.converted, report.counts.links.converted),
        (WINDOWS * OBJECTS, WINDOWS * OBJECTS / 2)
    );
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))
        .unwrap_or("not known on this system");
    println!(
        "converted in {converted:.2?}, saved after {whole:.2?} (target 10 s); peak memory {} (target 1 GiB)",
        peak.trim()
    );
    Ok(())
}
