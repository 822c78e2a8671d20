//! Names for new things, and words for people.

/// `wanted`, or else it with the first number after it that is free.
pub(crate) fn unused(wanted: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let numbered = (2u32..).map(|number| format!("{wanted} {number}"));
    std::iter::once(wanted.to_owned())
        .chain(numbered)
        .find(|name| !is_taken(name))
        .unwrap_or_default()
}

/// `line_width` as `Line width`.
pub(crate) fn title(key: &str) -> String {
    let word = |word| match word {
        "color" => "colour",
        "center" => "centre",
        "fill2" => "second colour",
        "valign" => "vertical align",
        "xy" => "X-Y",
        "x" => "X",
        "y" => "Y",
        "ms" => "(ms)",
        "s" => "(s)",
        other => other,
    };
    mimic_viewer::sentence(&key.split(['_', '-']).map(word).collect::<Vec<_>>().join(" "))
}

/// Whether `text` has every word of `filter`, which is in lower case.
pub(crate) fn matches(text: &str, filter: &str) -> bool {
    filter.is_empty() || {
        let text = text.to_lowercase();
        filter.split_whitespace().all(|word| text.contains(word))
    }
}

/// The next in a series: its last number is `step` higher, and keeps its leading zeros.
pub(crate) fn counted_on(text: &str, step: u32) -> String {
    let Some(end) = text.rfind(|c: char| c.is_ascii_digit()).map(|last| last + 1) else {
        return text.to_owned();
    };
    let start = text[..end].trim_end_matches(|c: char| c.is_ascii_digit()).len();
    let number = text[start..end].parse::<u64>().unwrap_or_default().saturating_add(step.into());
    format!("{}{number:0width$}{}", &text[..start], &text[end..], width = end - start)
}

/// `wanted`, or with a number before it while `images` has another picture of that name.
pub(crate) fn image_name(
    images: &std::collections::BTreeMap<String, std::sync::Arc<[u8]>>,
    wanted: &str,
    bytes: &[u8],
) -> String {
    let is_free = |name: &String| {
        images.iter().all(|(other, picture)| {
            !other.eq_ignore_ascii_case(name) || (other == name && **picture == *bytes)
        })
    };
    std::iter::once(wanted.to_owned())
        .chain((2u32..).map(|number| format!("{number}-{wanted}")))
        .find(is_free)
        .unwrap_or_default()
}
