//! From the segments of link frames to application fragments.

pub(super) const FIRST: u8 = 0x40;
pub(super) const LAST: u8 = 0x80;
/// The standard's usual size is 2,048.
const LONGEST_FRAGMENT: usize = 65_536;

#[derive(Default)]
pub(super) struct Assembly {
    /// With the header of its latest segment.
    unfinished: Option<(u8, Vec<u8>)>,
}

impl Assembly {
    /// A fragment with a segment missing is dropped whole.
    pub(super) fn add(&mut self, segment: &[u8]) -> Option<Vec<u8>> {
        let (&header, data) = segment.split_first()?;
        let mut bytes = match self.unfinished.take() {
            _ if header & FIRST != 0 => Vec::new(),
            Some((last, bytes)) if last.wrapping_add(1) & 0x3F == header & 0x3F => bytes,
            Some((last, bytes)) if last == header && bytes.ends_with(data) => {
                self.unfinished = Some((last, bytes));
                return None;
            }
            _ => return None,
        };
        bytes.extend(data);
        if header & LAST != 0 {
            return Some(bytes);
        }
        self.unfinished = (bytes.len() <= LONGEST_FRAGMENT).then_some((header, bytes));
        None
    }

    /// Whether a part of an answer, and not of unsolicited data, has come.
    pub(super) fn is_answering(&self) -> bool {
        self.unfinished
            .as_ref()
            .is_some_and(|(_, bytes)| bytes.get(1) == Some(&super::codes::RESPONSE))
    }
}
