//! Devices, by their own addresses.

use std::time::{Duration, Instant};

use mimic_engine::Plant;
use mimic_model::device::opcua::{Node, Settings, Source};
use mimic_model::device::{Device, Link};
use mimic_model::{Tag, TagPath, did_you_mean, quote};
use mimic_opcua::client::{Client, Entry, HistoryQuery, Reading};
use mimic_opcua::{Fault, Vault};

use super::history::MOST_SAMPLES;
use super::{Arguments, Body, Function, Group};
use crate::data::{map, of_sample};
use crate::{Data, Outcome, Run, World};

pub(super) const GROUP: Group = Group {
    heading: "Devices",
    about: "An OPC UA server is asked in a session of its own, for any address, unless the engine is simulating. Any other device answers for the addresses that its tags have, since a second connection would disturb the first.",
    functions: &[
        Function {
            signature: "devices::list()",
            about: "Each device's `name`, `protocol` and, with an engine, `status`.",
            example: ("devices::list().map(|it| it.name)", r#"["plc"]"#),
            body: Body::Run(|run, _| {
                let links = if let World::Live(site) = &run.world {
                    site.engine.links()
                } else {
                    Vec::new()
                };
                let entry = |(name, device): (&String, &Device)| {
                    let status = links
                        .iter()
                        .find(|link| link.device == *name)
                        .map(|link| link.status.word().to_lowercase());
                    map! { name: name.as_str(), protocol: device.link.protocol().to_string(), status: status }
                };
                Ok(run.project.devices.iter().map(entry).collect())
            }),
        },
        Function {
            signature: "devices::browse(device, address?)",
            about: "What is under a node, or at the top: each with `name`, `address`, `class`, `description`, `type` and `writable`.",
            example: (
                r#"devices::browse("plc", "ns=2;s=Pump1").filter(|it| it.writable).map(|it| it.name)"#,
                r#"["Running","Speed"]"#,
            ),
            body: Body::Run(browse),
        },
        Function {
            signature: "devices::read(device, addresses)",
            about: "A sample for each address.",
            example: (
                r#"devices::read("plc", ["ns=2;s=Level", "ns=2;s=None"]).map(|it| it.quality)"#,
                r#"["good","invalid"]"#,
            ),
            body: Body::Run(read),
        },
        Function {
            signature: "devices::write(device, address, value, options?)",
            about: "As `tags::write`, to the tag that has this write address: only a tag has the rights, limits and interlocks that the gate needs. An address with `call` calls that OPC UA method.",
            example: (
                "devices::write(\"plc\", \"ns=2;s=Pump1.Speed\", 30);\ndevices::read(\"plc\", \"ns=2;s=Pump1.Speed\")[0].value",
                "30.0",
            ),
            body: Body::Run(|run, given| {
                let (name, address): (String, String) = (given.take()?, given.take()?);
                let link = link_of(run, &name)?;
                let wanted = link.write_address(&address)?;
                let has_it = |tag: &Tag| {
                    !tag.write.is_empty()
                        && link.write_address(&tag.write).is_ok_and(|it| it == wanted)
                };
                let path =
                    tag_with(run, &name, &format!("write address {}", quote(&address)), has_it)?;
                let value = given.take()?;
                super::tags::command(run, path, value, given)
            }),
        },
        Function {
            signature: "devices::history(device, address, options?)",
            about: "The samples that an OPC UA server has recorded. Options: `from`, `to`, `limit`, `latest`; `aggregate`, by its OPC UA name, and `every_s`.",
            example: (
                r#"devices::history("plc", "ns=2;s=Level", #{ from: "2026-03-01", limit: 2 }).map(|it| it.value)"#,
                "[0.0,1.0]",
            ),
            body: Body::Run(history),
        },
    ],
};

fn link_of(run: &Run<'_>, name: &str) -> Outcome<Link> {
    let devices = &run.project.devices;
    let hint = || did_you_mean(name, devices.keys().map(String::as_str));
    let device =
        devices.get(name).ok_or_else(|| format!("there is no device {}{}", quote(name), hint()))?;
    (!device.disabled).then(|| device.link.clone()).ok_or_else(|| format!("{name} is disabled"))
}

/// Its settings, if it is one that may be asked.
fn server(run: &Run<'_>, name: &str) -> Outcome<Option<Settings>> {
    let Link::OpcUa(settings) = link_of(run, name)? else { return Ok(None) };
    Ok((!run.is_simulated()).then_some(settings))
}

fn tag_with(
    run: &Run<'_>,
    device: &str,
    what: &str,
    has_it: impl Fn(&Tag) -> bool,
) -> Outcome<TagPath> {
    let mut found = run.project.tags.iter().filter(|(_, tag)| tag.device == device && has_it(tag));
    match (found.next(), found.next()) {
        (Some((path, _)), None) => Ok(path.clone()),
        (Some((one, _)), Some((other, _))) => {
            Err(format!("both {one} and {other} have the {what}; name the tag"))
        }
        _ => Err(format!("no tag of {device} has the {what}")),
    }
}

fn in_session<T>(
    run: &Run<'_>,
    settings: &Settings,
    work: impl AsyncFnOnce(&Client) -> Result<T, Fault>,
) -> Outcome<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(|cause| cause.to_string())?;
    let session = async {
        let client = Client::connect(settings, &Vault::of(&run.data), Default::default()).await?;
        let done = work(&client).await;
        client.close().await;
        done
    };
    let left = run.deadline.saturating_duration_since(Instant::now());
    let done = runtime.block_on(async { tokio::time::timeout(left, session).await });
    runtime.shutdown_background();
    done.map_err(|_| "the server did not answer in time".to_owned())?
        .map_err(|fault| fault.to_string())
}

fn sample_of(Reading { sample, status }: Reading) -> Data {
    Data::Map(of_sample(sample).into_iter().chain(map! { status: status }).collect())
}

fn browse(run: &mut Run<'_>, given: &mut Arguments) -> Outcome<Data> {
    let (name, address): (String, Option<String>) = (given.take()?, given.take()?);
    let Some(settings) = server(run, &name)? else {
        let entry = |(path, tag): (&TagPath, &Tag)| {
            map! {
                name: path.name(), address: if tag.read.is_empty() { &*tag.write } else { &*tag.read }, class: "variable",
                description: &*tag.description, r#type: tag.kind.word(), writable: !tag.write.is_empty(),
            }
        };
        return Ok(run
            .project
            .tags
            .iter()
            .filter(|(_, tag)| tag.device == name && address.is_none())
            .map(entry)
            .collect());
    };
    let node = address.map(|address| address.parse::<Node>()).transpose()?;
    let entry = |it: Entry| {
        map! {
            name: it.name, address: it.node.to_string(), class: it.class.word(), description: it.description,
            r#type: it.kind.map(|kind| kind.word()), writable: it.is_writable,
        }
    };
    Ok(in_session(run, &settings, async |client| client.browse(node.as_ref()).await)?
        .into_iter()
        .map(entry)
        .collect())
}

fn read(run: &mut Run<'_>, given: &mut Arguments) -> Outcome<Data> {
    let (name, addresses): (String, Vec<String>) = (given.take()?, given.take()?);
    if let Some(settings) = server(run, &name)? {
        let sources =
            addresses.iter().map(|address| address.parse()).collect::<Outcome<Vec<Source>>>()?;
        return Ok(in_session(run, &settings, async |client| client.read(&sources).await)?
            .into_iter()
            .map(sample_of)
            .collect());
    }
    let link = link_of(run, &name)?;
    let sample = |address: &String| {
        let wanted = link.read_address(address)?;
        let has_it = |tag: &Tag| {
            !tag.read.is_empty() && link.read_address(&tag.read).is_ok_and(|it| it == wanted)
        };
        let path = tag_with(run, &name, &format!("read address {}", quote(address)), has_it)?;
        super::present(run, &path)
    };
    addresses.iter().map(sample).collect()
}

fn history(run: &mut Run<'_>, given: &mut Arguments) -> Outcome<Data> {
    let (name, source): (String, Source) = (given.take()?, given.take::<String>()?.parse()?);
    let mut options = given.options(&["from", "to", "limit", "latest", "aggregate", "every_s"])?;
    let (span, limit) = (options.span("now-1d", "now")?, options.get::<usize>("limit")?);
    let every: Duration = options.or_default("every_s")?;
    let query = HistoryQuery {
        span: if options.or_default("latest")? { span.end..span.start } else { span },
        aggregate: options.get("aggregate")?.map(|aggregate| (aggregate, every)),
        most: limit.unwrap_or(MOST_SAMPLES).min(MOST_SAMPLES),
    };
    let settings = server(run, &name)?
        .ok_or("only an OPC UA server has a history, and none while simulating")?;
    let recorded =
        in_session(run, &settings, async |client| client.history(&source, &query).await)?;
    if recorded.is_cut && limit != Some(query.most) {
        return Err(format!("it has more than {MOST_SAMPLES} samples in that span; ask for less"));
    }
    Ok(recorded.readings.into_iter().map(sample_of).collect())
}
