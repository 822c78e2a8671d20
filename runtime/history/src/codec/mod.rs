//! Points as bytes. Every blob is checksummed, and a decoder gives `None` for a damaged one.

pub mod bytes;
pub mod chunk;
pub mod journal;
pub mod point;
pub mod summary;

/// Numbers that say where a blob belongs. They are part of its checksum, so that a sound blob in
/// the wrong row is damage too.
pub type Address<'a> = &'a [i64];

fn checksum(address: Address, body: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    address.iter().for_each(|number| hasher.update(&number.to_le_bytes()));
    hasher.update(body);
    hasher.finalize().to_le_bytes()
}

pub fn with_checksum(address: Address, mut body: Vec<u8>) -> Vec<u8> {
    body.extend(checksum(address, &body));
    body
}

pub fn checked<'a>(address: Address, blob: &'a [u8]) -> Option<bytes::Reader<'a>> {
    let (body, sum) = blob.split_last_chunk()?;
    (checksum(address, body) == *sum).then_some(bytes::Reader(body))
}
