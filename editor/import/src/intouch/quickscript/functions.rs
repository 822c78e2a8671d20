//! The built-in functions and dot fields that have a counterpart.

use mimic_model::TagType::{self, Bool, Float, Int, Text};

pub struct Function {
    name: &'static str,
    pub parameters: &'static [TagType],
    pub result: TagType,
    /// Rhai that needs no brackets around it, with `$0`, `$1` and `$2` for the arguments.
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
];

pub fn named(name: &str) -> Option<&'static Function> {
    FUNCTIONS.iter().find(|function| function.name.eq_ignore_ascii_case(name))
}

/// Our field for one of InTouch's, and its type where that is certain.
pub fn field(name: &str) -> Option<(&'static str, Option<TagType>)> {
    Some(match name.to_ascii_lowercase().as_str() {
        "name" => ("name", Some(Text)),
        "comment" => ("description", Some(Text)),
        "engunits" => ("unit", Some(Text)),
        "mineu" => ("min", None),
        "maxeu" => ("max", None),
        _ => return None,
    })
}
