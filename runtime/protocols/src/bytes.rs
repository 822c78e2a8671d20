//! Bytes as people read and type them.

use std::ops::Range;

/// One field of a frame, and the bytes that hold it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Detail {
    /// The part of the frame that it is in.
    pub layer: String,
    pub name: String,
    pub value: String,
    pub bytes: Range<usize>,
}

impl Detail {
    pub(crate) fn new(layer: &str, name: &str, value: impl ToString, bytes: Range<usize>) -> Self {
        Self { layer: layer.to_owned(), name: name.to_owned(), value: value.to_string(), bytes }
    }
}

/// A frame in a few words, and taken apart.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Gist {
    pub frame: String,
    pub station: String,
    pub kind: String,
    pub content: String,
    /// One in the layer `Fault` says that it is damaged, or says no.
    pub details: Vec<Detail>,
}

impl Gist {
    pub(crate) fn of_fault(cause: &str, bytes: &[u8]) -> Self {
        let details = vec![Detail::new("Fault", "Cause", cause, 0..bytes.len())];
        Self { content: cause.to_owned(), details, ..Self::default() }
    }
}

/// `68 04 07`
pub fn to_hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}

/// As tools copy it: `68 04`, `6804`, `68:04`, `68-04`, `0x68, 0x4` or `\x68\x04`, in any brackets.
pub fn from_hex(text: &str) -> Result<Vec<u8>, String> {
    let (mut bytes, text) = (Vec::new(), text.replace("\\x", " "));
    let is_separator = |c: char| c.is_whitespace() || ",:;-|[]{}()<>\"'\u{FEFF}".contains(c);
    for word in text.split(is_separator).filter(|word| !word.is_empty()) {
        let marked = word.strip_prefix("0x").or(word.strip_prefix("0X"));
        let digits: Option<Vec<u32>> =
            marked.unwrap_or(word).chars().map(|c| c.to_digit(16)).collect();
        let shown: String = word.chars().take(20).collect();
        match digits.as_deref() {
            Some(&[digit]) if marked.is_some() => bytes.push(digit as u8),
            Some(digits @ [_, ..]) if digits.len() % 2 == 0 => {
                bytes.extend(digits.chunks(2).map(|pair| (pair[0] << 4 | pair[1]) as u8))
            }
            Some(_) => {
                return Err(format!("\"{shown}\" has an odd number of digits; a byte has two"));
            }
            None => return Err(format!("\"{shown}\" is not hexadecimal")),
        }
    }
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hex_is_read_as_tools_copy_it() {
        for text in [
            "68 04 0b",
            "68040B",
            "68:04:0b\n",
            "{0x68, 0x4, 0x0B}",
            "\"\\x68\\x04\\x0b\"",
            "0x68040b",
        ] {
            assert_eq!(from_hex(text), Ok(vec![0x68, 4, 11]), "{text}");
        }
        assert!(
            from_hex("68 0").unwrap_err().contains("odd")
                && from_hex("6é").unwrap_err().contains("6é")
        );
    }
}
