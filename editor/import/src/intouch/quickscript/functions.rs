//! The built-in functions that have a counterpart.

use mimic_model::TagType::{self, Bool, Float, Int, Text};

pub struct Function {
    name: &'static str,
    pub parameters: &'static [TagType],
    pub result: TagType,
    /// Rhai that needs no brackets around it, with `$0`, `$1` and so on for the arguments.
    pub code: &'static str,
}

const fn function(
    name: &'static str,
    parameters: &'static [TagType],
    result: TagType,
    code: &'static str,
) -> Function {
    Function { name, parameters, result, code }
}

/// QuickScript's angles are in degrees.
const FUNCTIONS: &[Function] = &[
    function("Abs", &[Float], Float, "abs($0)"),
    function("Sqrt", &[Float], Float, "sqrt($0)"),
    function("Exp", &[Float], Float, "exp($0)"),
    function("Log", &[Float], Float, "ln($0)"),
    function("Sin", &[Float], Float, "sin(to_radians($0))"),
    function("Cos", &[Float], Float, "cos(to_radians($0))"),
    function("Tan", &[Float], Float, "tan(to_radians($0))"),
    function("ArcSin", &[Float], Float, "to_degrees(asin($0))"),
    function("ArcCos", &[Float], Float, "to_degrees(acos($0))"),
    function("ArcTan", &[Float], Float, "to_degrees(atan($0))"),
    function("Pi", &[], Float, "PI()"),
    function("Sgn", &[Float], Int, "sign($0)"),
    function("Int", &[Float], Int, "to_int(floor($0))"),
    function("Trunc", &[Float], Int, "to_int($0)"),
    function("Round", &[Float, Float], Float, "(round($0 / $1) * $1)"),
    function("Text", &[Float, Text], Text, "format($0, $1)"),
    function("DText", &[Bool, Text, Text], Text, "iif($0, $1, $2)"),
    function("StringLen", &[Text], Int, "len($0)"),
    function("StringUpper", &[Text], Text, "to_upper($0)"),
    function("StringLower", &[Text], Text, "to_lower($0)"),
    function("LogN", &[Float, Float], Float, "log($0, $1)"),
    function("StringLeft", &[Text, Int], Text, "left($0, $1)"),
    function("StringRight", &[Text, Int], Text, "right($0, $1)"),
    function("StringMid", &[Text, Int, Int], Text, "mid($0, $1, $2)"),
    function("StringTrim", &[Text, Int], Text, "trimmed($0, $1)"),
    function("StringSpace", &[Int], Text, "spaces($0)"),
    function("StringASCII", &[Text], Int, "char_code($0)"),
    function("StringChar", &[Int], Text, "from_code($0)"),
    function("StringInString", &[Text, Text, Int, Bool], Int, "position_of($0, $1, $2, $3)"),
    function(
        "StringReplace",
        &[Text, Text, Text, Bool, Int, Bool],
        Text,
        "replaced($0, $1, $2, $3, $4, $5)",
    ),
    function("StringTest", &[Text, Int], Bool, "starts_as($0, $1)"),
    function("StringCompare", &[Text, Text], Int, "compare($0, $1)"),
    function("StringCompareNoCase", &[Text, Text], Int, "compare(to_lower($0), to_lower($1))"),
    function("StringToIntg", &[Text], Int, "to_int(leading_number($0, false))"),
    function("StringToReal", &[Text], Float, "leading_number($0, true)"),
    function("StringFromIntg", &[Int, Int], Text, "in_base($0, $1)"),
    function("StringFromReal", &[Float, Int, Text], Text, "in_notation($0, $1, $2)"),
];

/// What only a script can do, and only as a statement of its own. Their results mean nothing.
const COMMANDS: &[Function] = &[
    function("Show", &[Text], Bool, "open($0)"),
    function("ShowAt", &[Text, Int, Int], Bool, "open_centered($0, $1, $2)"),
    function("ShowTopLeftAt", &[Text, Int, Int], Bool, "open($0, $1, $2)"),
    function("WWMoveWindow", &[Text, Int, Int, Int, Int], Bool, "move_window($0, $1, $2, $3, $4)"),
    function("Hide", &[Text], Bool, "close($0)"),
    function("HideSelf", &[], Bool, "close()"),
    function("ShowHome", &[], Bool, "viewer(\"home\")"),
    function("Logoff", &[], Bool, "viewer(\"log-off\")"),
    function("PostLogonDialog", &[], Bool, "viewer(\"log-on\")"),
    function("LogMessage", &[Text], Bool, "print($0)"),
];

impl Function {
    /// Whether its first argument names a window.
    pub fn takes_window(&self) -> bool {
        ["open", "move_window", "close($"].iter().any(|start| self.code.starts_with(start))
    }
}

pub fn command(name: &str) -> Option<&'static Function> {
    COMMANDS.iter().find(|function| function.name.eq_ignore_ascii_case(name))
}

pub fn named(name: &str) -> Option<&'static Function> {
    FUNCTIONS.iter().find(|function| function.name.eq_ignore_ascii_case(name))
}

/// `code` with the arguments in place of `$0` to `$9`.
pub fn filled(code: &str, arguments: &[String]) -> Result<String, String> {
    let mut pieces = code.split('$');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match piece.chars().next().and_then(|digit| digit.to_digit(10)) {
            Some(index) => {
                let given = arguments.get(index as usize);
                text.extend([given.ok_or("the call has too few arguments")?, &piece[1..]]);
            }
            None => text.extend(["$", piece]),
        }
        // An argument that is written twice doubles at each level of nesting.
        if text.len() > crate::limits::EXPRESSION_BYTES {
            return Err("the translation is too long".to_owned());
        }
    }
    Ok(text)
}
