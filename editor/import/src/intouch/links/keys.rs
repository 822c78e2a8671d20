//! The keys that work a link.

use super::Link;
use crate::read::text::word_key;

/// InTouch's names for the keys that a station can tell, and ours.
const NAMED: [(&str, &str); 21] = [
    ("add", "Plus"),
    ("subtract", "Minus"),
    ("divide", "Slash"),
    ("decimal", "Period"),
    ("separator", "Comma"),
    ("backspace", "Backspace"),
    ("delete", "Delete"),
    ("insert", "Insert"),
    ("home", "Home"),
    ("end", "End"),
    ("pageup", "PageUp"),
    ("pagedown", "PageDown"),
    ("return", "Enter"),
    ("enter", "Enter"),
    ("escape", "Escape"),
    ("space", "Space"),
    ("tab", "Tab"),
    ("up", "Up"),
    ("down", "Down"),
    ("left", "Left"),
    ("right", "Right"),
];

fn key_name(code: &str) -> Option<String> {
    let code = word_key(code);
    let code = code.strip_prefix("numpad").unwrap_or(&code);
    let is_function = code
        .strip_prefix('f')
        .and_then(|number| number.parse().ok())
        .is_some_and(|number: u8| (1..=24).contains(&number));
    let plain = (is_function || code.len() == 1).then(|| code.to_uppercase());
    plain.or_else(|| Some(NAMED.iter().find(|(theirs, _)| *theirs == code)?.1.to_owned()))
}

impl Link<'_, '_> {
    /// Such as `Ctrl+F5`, from the child of that name; empty without one. A key that cannot be converted
    /// does not cost the link its click.
    pub(super) fn key(&mut self, name: &str) -> String {
        let Some(element) = self.element.child(name) else { return String::new() };
        let flags = word_key(element.text_of("KeyFlags").unwrap_or_default());
        let code = element.text_of("KeyCode").filter(|code| !code.eq_ignore_ascii_case("None"));
        let held =
            ["Ctrl", "Shift"].into_iter().filter(|flag| flags.contains(&flag.to_lowercase()));
        match code.map(key_name) {
            None => String::new(),
            Some(Some(key)) => held.chain([key.as_str()]).collect::<Vec<_>>().join("+"),
            Some(None) => {
                if !self.object.unconverted.contains_key(element.name) {
                    let why = "a station cannot tell that key; choose another in the designer";
                    self.conversion.keep(&mut self.object, element, why);
                }
                String::new()
            }
        }
    }
}
