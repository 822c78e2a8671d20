//! One version of the project, as the engine runs it, and the step from one to the next.

use std::collections::BTreeMap;
use std::sync::Arc;

use mimic_model::rename::Step;
use mimic_model::{Project, Quality, Tag, TagPath, system_tags};

use crate::gate::Interlocks;
use crate::port::Wiring;
use crate::table::{Carried, TagTable};
use crate::{DevicePort, Offered, Outlet, TagId};

pub(crate) struct Version {
    pub(crate) project: Arc<Project>,
    pub(crate) table: Arc<TagTable>,
    pub(crate) ports: BTreeMap<String, Arc<DevicePort>>,
    pub(crate) interlocks: Interlocks,
}

impl Version {
    pub(crate) fn open_outlets(&self) {
        let serving = self.ports.values().filter(|port| !port.device.disabled);
        self.table.set_outlets(serving.map(|port| &port.outlet));
    }
}

/// A version that nothing reaches yet.
pub(crate) struct Prepared {
    pub(crate) version: Version,
    /// For the ports that go on from the last version.
    kept: Vec<(Arc<DevicePort>, Wiring)>,
    /// They wait for a driver.
    pub(crate) new_ports: Vec<Arc<DevicePort>>,
}

impl Prepared {
    pub(crate) fn new(project: &Project, last: Option<&Version>) -> Self {
        let table = Arc::new(TagTable::new(project));
        let mut tags_of: BTreeMap<&str, Vec<TagId>> = BTreeMap::new();
        for (id, _, tag) in
            table.all().filter(|(_, _, tag)| !tag.device.is_empty() && !tag.disabled)
        {
            tags_of.entry(&tag.device).or_default().push(id);
        }
        let mut offers_of = Offered::all_of(project);
        let (mut ports, mut kept, mut new_ports) = (BTreeMap::new(), Vec::new(), Vec::new());
        for (name, device) in &project.devices {
            let tags = tags_of.remove(name.as_str()).unwrap_or_default();
            let (wired, offers) = (
                Wiring::of(name, device, &tags, &table),
                offers_of.remove(name.as_str()).unwrap_or_default(),
            );
            let port = match last.and_then(|last| last.ports.get(name)) {
                Some(old) if old.can_serve(device, &wired.0, &offers) => {
                    kept.push_mut((old.clone(), wired.0)).0.clone()
                }
                old => {
                    // A monitor stays open.
                    let traffic = old.map(|old| old.traffic.clone()).unwrap_or_default();
                    new_ports
                        .push_mut(Arc::new(DevicePort::new(
                            name,
                            device,
                            wired,
                            Outlet::new(offers),
                            traffic,
                        )))
                        .clone()
                }
            };
            ports.insert(name.clone(), port);
        }
        // What is left names a device that the project lacks.
        table.degrade(tags_of.into_values().flatten(), Quality::Invalid);
        let interlocks = Interlocks::of(project, &table);
        let controlled = project.tags.iter().filter(|(_, tag)| tag.control.is_some());
        let feedback = controlled.filter_map(|(path, _)| project.feedback_of(path).ok()?);
        table.rely_on(interlocks.inputs().chain(feedback));
        Self {
            version: Version { project: Arc::new(project.clone()), table, ports, interlocks },
            kept,
            new_ports,
        }
    }

    /// Moves the values and the unchanged links over from `last`, so that no reading falls between the
    /// two. `settle` sees the table before any driver does.
    pub(crate) fn take_over(
        &mut self,
        last: &Version,
        steps: &[Step],
        settle: impl FnOnce(&TagTable),
    ) {
        let (ports, wirings): (Vec<_>, Vec<_>) = std::mem::take(&mut self.kept).into_iter().unzip();
        let is_kept = |device: &str| ports.iter().any(|port| port.name == device);
        last.ports.values().filter(|port| !is_kept(&port.name)).for_each(|port| port.retire());
        let held: Vec<_> = ports.iter().map(|port| port.hold_still()).collect();
        let carried = |path: &TagPath, old: &Tag, new: &Tag| {
            let is_same = (old.kind, &old.device, &old.read, old.disabled, old.calc.is_empty())
                == (new.kind, &new.device, &new.read, new.disabled, new.calc.is_empty());
            let device = match system_tags::is_system(path) {
                // The engine's own start afresh, with the threads that keep them.
                true if path.levels().nth(1) != Some("devices") => return Carried::No,
                true => path.levels().nth(2).unwrap_or_default(),
                false => &new.device,
            };
            match new.calc.is_empty() {
                _ if !is_same => Carried::No,
                // Or each save would send its masters two events.
                false
                    if !new.serve.is_empty()
                        && (&old.calc, old.scale, old.offset)
                            == (&new.calc, new.scale, new.offset) =>
                {
                    Carried::Whole
                }
                false => Carried::UntilWorkedOut,
                true if device.is_empty() || is_kept(device) => Carried::Whole,
                true => Carried::No,
            }
        };
        self.version.table.carry_over(&last.table, steps, carried);
        settle(&self.version.table);
        self.version.table.take_queues_of(&last.table);
        last.table.set_outlets([]);
        self.version.open_outlets();
        held.into_iter().zip(wirings).for_each(|(mut held, wiring)| *held = wiring);
        ports.iter().for_each(|port| port.show_status());
    }
}
