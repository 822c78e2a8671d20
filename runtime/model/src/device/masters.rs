//! Who may connect to an outstation or a server: one entry for each master, with its addresses.

use std::net::IpAddr;

use ipnet::IpNet;

use crate::quote;

pub(super) fn only_this_machine() -> Vec<String> {
    vec!["127.0.0.1 ::1".to_owned()]
}

fn network(word: &str) -> Result<IpNet, String> {
    word.parse().or_else(|_| word.parse::<IpAddr>().map(IpNet::from)).map_err(|_| {
        format!(
            "masters has {}, which is not an IP address or a network such as 10.0.0.0/24",
            quote(word)
        )
    })
}

/// The first entry that admits `address`.
pub(super) fn position(masters: &[String], address: IpAddr) -> Option<usize> {
    let admits =
        |word: &str| network(word).is_ok_and(|network| network.contains(&address.to_canonical()));
    masters.iter().position(|hosts| hosts.split_whitespace().any(admits))
}

pub(super) fn validate(masters: &[String]) -> Result<(), String> {
    if masters.is_empty() || masters.iter().any(|hosts| hosts.trim().is_empty()) {
        return Err("masters has an empty entry".to_owned());
    }
    masters
        .iter()
        .flat_map(|hosts| hosts.split_whitespace())
        .try_for_each(|word| network(word).map(drop))
}
