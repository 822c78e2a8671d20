//! Ties tags to the items of legacy data sources, and turns those into addresses by the mapping's rules.

use std::collections::{BTreeMap, BTreeSet};

use mimic_model::device::{Device, Link, STATUS_ADDRESS};
use mimic_model::expr::Compiler;
use mimic_model::{Finding, Severity, Tag, TagPath, quote};
use regex::{Captures, Regex, RegexBuilder};

use crate::catalog::{Catalog, placeholder_link};
use crate::{AddressRule, Mapping};

/// Where a tag keeps what it was read from and written to, once those are addresses of ours.
pub const ITEMS: [&str; 2] = ["ItemName", "WriteItemName"];
/// A device with a protocol cannot hold an item that it does not understand, so a placeholder beside it does.
const UNMAPPED: &str = "-unmapped";

fn suits(link: &Link, [read, write]: [&str; 2]) -> bool {
    (read.is_empty() || link.read_address(read).is_ok())
        && (write.is_empty() || link.write_address(write).is_ok())
}

/// The data source and the items that a tag came with.
pub fn origin(tag: &Tag) -> (&str, [&str; 2]) {
    let items = match ITEMS.map(|key| tag.unconverted.get(key).map(String::as_str)) {
        [None, None] => [tag.read.as_str(), &tag.write],
        items => items.map(Option::unwrap_or_default),
    };
    (tag.device.strip_suffix(UNMAPPED).unwrap_or(&tag.device), items)
}

fn set_addresses(tag: &mut Tag, device: &str, addresses: [String; 2], items: [&str; 2]) {
    for (key, item) in ITEMS.into_iter().zip(items) {
        tag.unconverted.remove(key);
        tag.unconverted.extend(
            (addresses != items && !item.is_empty()).then(|| (key.to_owned(), item.to_owned())),
        );
    }
    (tag.device, [tag.read, tag.write]) = (device.to_owned(), addresses);
}

/// The name, as the project spells it, of a device that is made a placeholder if there is none.
pub fn declared(catalog: &mut Catalog<'_>, name: &str) -> Result<(String, Device), String> {
    TagPath::check_level(name)
        .map_err(|cause| format!("its data source cannot be a device: {cause}"))?;
    let found = catalog.device(name).map(|(own, device)| (own.clone(), device.clone()));
    let (name, device) = found.unwrap_or((name.to_owned(), Device::new(placeholder_link())));
    catalog.define_device(&name, device.clone());
    Ok((name, device))
}

/// Gives `tag` the items that it is read from and written to; either may be empty.
pub fn attach(
    catalog: &mut Catalog<'_>,
    path: &TagPath,
    tag: &mut Tag,
    source: &str,
    items: [&str; 2],
) -> Result<(), String> {
    let (name, device) = declared(catalog, source)?;
    // That word would make it the device's own status, and good.
    let given = items
        .map(|item| if item == STATUS_ADDRESS { format!("\"{item}\"") } else { item.to_owned() });
    let was_completed = |old: &&Tag| {
        let has_items = ITEMS.iter().any(|key| old.unconverted.contains_key(*key));
        old.device == name && (!has_items || origin(old).1 == items)
    };
    match catalog.project.tags.get(path).filter(was_completed) {
        _ if suits(&device.link, [&given[0], &given[1]]) => set_addresses(tag, &name, given, items),
        Some(old) => set_addresses(tag, &name, [old.read.clone(), old.write.clone()], items),
        None => {
            set_addresses(tag, &declared(catalog, &format!("{name}{UNMAPPED}"))?.0, given, items)
        }
    }
    Ok(())
}

struct Rule<'a> {
    given: &'a AddressRule,
    device: Regex,
    item: Regex,
}

fn whole(pattern: &str) -> Result<Regex, String> {
    let built = RegexBuilder::new(&format!("^(?:{pattern})$")).case_insensitive(true).build();
    built.map_err(|cause| {
        format!(
            "item is not a regular expression: {}",
            cause.to_string().lines().last().unwrap_or_default()
        )
    })
}

impl AddressRule {
    fn compiled(&self) -> Result<Rule<'_>, String> {
        let any =
            |given: &str, pattern: String| whole(if given.is_empty() { ".*" } else { &pattern });
        let device = any(&self.device, regex::escape(&self.device).replace("\\*", ".*"))?;
        Ok(Rule { given: self, device, item: any(&self.item, self.item.clone())? })
    }

    pub fn validate(&self) -> Result<(), String> {
        self.compiled()?;
        match (self.url.as_str(), self.read.is_empty() && self.write.is_empty()) {
            ("", true) => Err("an address rule needs a url, a read or a write".to_owned()),
            ("", false) => Ok(()),
            _ if self.device.is_empty() || self.device.contains('*') => {
                Err("a url is for one device; name it in full".to_owned())
            }
            (url, _) => Device::from_url(url).map(drop),
        }
    }
}

/// `template` with each `{...}` worked out: `$1` is what the first brackets matched, and sums are allowed.
fn filled(template: &str, found: &Captures<'_>, compiler: &mut Compiler) -> Result<String, String> {
    let mut pieces = template.split('{');
    let mut address = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (inside, rest) = piece.split_once('}').ok_or("a { is not closed")?;
        let group = |number: usize| found.get(number).map_or("", |part| part.as_str());
        match inside.trim().strip_prefix('$').and_then(|number| number.parse().ok()) {
            Some(number) => address.push_str(group(number)),
            None => {
                // As references, so that one program serves every item.
                let code = (0..10).fold(inside.to_owned(), |code, at| {
                    code.replace(&format!("${at}"), &format!("{{/{at}}}"))
                });
                let sum = compiler.compile(&code)?;
                let number = |reference: &mimic_model::expr::Reference| {
                    let text = reference.target.to_string()[1..].parse().map_or("", group);
                    mimic_model::TagType::Int.parse(text).map(Some)
                };
                let inputs = sum.references.iter().map(number).collect::<Result<Vec<_>, _>>()?;
                address.extend(sum.evaluate(&inputs)?.map(|value| value.to_string()));
            }
        }
        address.push_str(rest);
    }
    Ok(address)
}

/// `None` when no rule speaks of one of its items.
fn mapped(
    rules: &[&Rule<'_>],
    link: &Link,
    [read, write]: [&str; 2],
    compiler: &mut Compiler,
) -> Option<Result<[String; 2], String>> {
    let mut by = |item: &str, template: fn(&AddressRule) -> &str| match item {
        "" => Some(Ok(String::new())),
        _ => rules.iter().filter(|rule| !template(rule.given).is_empty()).find_map(|rule| {
            Some(filled(template(rule.given), &rule.item.captures(item)?, compiler))
        }),
    };
    let (reading, own) = (by(read, |rule| &rule.read)?, by(write, |rule| &rule.write));
    let writing = own.or_else(|| {
        let same = by(write, |rule| &rule.read)?;
        Some(same.map(|same| {
            if link.write_address(&same).is_ok() || read.is_empty() { same } else { String::new() }
        }))
    })?;
    Some(reading.and_then(|read| Ok([read, writing?])).and_then(|addresses| {
        let [read, write] = &addresses;
        (!read.is_empty()).then(|| link.read_address(read)).transpose()?;
        (!write.is_empty()).then(|| link.write_address(write)).transpose()?;
        Ok(addresses)
    }))
}

/// For every tag of the project that still has an item, or has kept it. True if there are any rules.
pub fn apply(mapping: &Mapping, catalog: &mut Catalog<'_>, findings: &mut Vec<Finding>) -> bool {
    let rules: Vec<_> = mapping.addresses.iter().filter_map(|rule| rule.compiled().ok()).collect();
    let mut say =
        |severity, message| findings.push(Finding::new(severity, &mapping.file, None, message));
    let had_no_protocol: BTreeSet<_> = catalog
        .project
        .devices
        .iter()
        .filter(|(_, it)| it.is_placeholder())
        .map(|(name, _)| name.clone())
        .collect();
    for rule in &rules {
        match (
            catalog.device(&rule.given.device).map(|(name, old)| (name.clone(), old.clone())),
            Device::from_url(&rule.given.url),
        ) {
            // What an engineer has set up since is not undone.
            (Some((name, old)), Ok(new)) if old.is_placeholder() => {
                catalog.define_device(&name, Device { link: new.link, ..old });
            }
            _ if catalog.project.devices.keys().any(|name| rule.device.is_match(name)) => {}
            _ => say(
                Severity::Warning,
                format!(
                    "address: there is no device {}; correct the name",
                    quote(&rule.given.device)
                ),
            ),
        }
    }
    let has_item = |tag: &Tag| {
        had_no_protocol.contains(&tag.device)
            || ITEMS.iter().any(|key| tag.unconverted.contains_key(*key))
    };
    let tags = catalog.project.tags.iter().filter(|(_, tag)| !rules.is_empty() && has_item(tag));
    let (paths, mut compiler): (Vec<_>, _) =
        (tags.map(|(path, _)| path.clone()).collect(), Compiler::default());
    let (mut rules_of, mut faults) = (BTreeMap::new(), BTreeMap::<String, (usize, String)>::new());
    for path in paths {
        let Some(old) = catalog.project.tags.get(&path).cloned() else { continue };
        let (mut tag, (source, items)) = (old.clone(), origin(&old));
        let own: &Vec<_> = rules_of
            .entry(source.to_owned())
            .or_insert_with(|| rules.iter().filter(|rule| rule.device.is_match(source)).collect());
        let Some(link) = catalog
            .project
            .devices
            .get(source)
            .map(|device| device.link.clone())
            .filter(|_| !own.is_empty())
        else {
            continue;
        };
        match mapped(own, &link, items, &mut compiler) {
            Some(Ok(addresses)) => set_addresses(&mut tag, source, addresses, items),
            outcome => {
                let cause = outcome.and_then(Result::err).unwrap_or("no rule fits it".to_owned());
                if had_no_protocol.contains(&old.device) {
                    faults
                        .entry(source.to_owned())
                        .or_insert((
                            0,
                            format!(
                                "{} of {path}: {cause}",
                                quote(if items[0].is_empty() { items[1] } else { items[0] })
                            ),
                        ))
                        .0 += 1;
                }
                if !suits(&link, [&old.read, &old.write])
                    && let Ok((spare, _)) = declared(catalog, &format!("{source}{UNMAPPED}"))
                {
                    set_addresses(&mut tag, &spare, items.map(str::to_owned), items);
                }
            }
        }
        if tag != old {
            catalog.project.tags.insert(path, tag);
        }
    }
    for (device, (count, first)) in faults {
        say(
            Severity::Warning,
            format!(
                "items of {} that have no address: {count}, so their tags stay unknown; add a rule for them. The first is {first}",
                quote(&device)
            ),
        );
    }
    let project = &mut *catalog.project;
    let used: BTreeSet<_> = project
        .tags
        .values()
        .map(|tag| &tag.device)
        .filter(|name| name.ends_with(UNMAPPED))
        .collect();
    project.devices.retain(|name, device| {
        !(name.ends_with(UNMAPPED) && device.is_placeholder()) || used.contains(name)
    });
    !rules.is_empty()
}
