//! Pages that stand alone: pictures and style are in the one file, and there is no script.

use base64::Engine;

const STYLE: &str = include_str!("page.css");

/// For HTML and XML, in text and in attributes. XML cannot hold most control characters at all.
pub(crate) fn escaped(text: &str) -> String {
    let is_unfit =
        |it: char| (it.is_control() && it != '\n') || matches!(it, '\u{FFFE}' | '\u{FFFF}');
    quick_xml::escape::escape(text.replace(is_unfit, " ")).into_owned()
}

pub(crate) fn figure(caption: &str, png: &[u8]) -> String {
    let (caption, data) = (escaped(caption), base64::engine::general_purpose::STANDARD.encode(png));
    format!(
        "<figure><img alt=\"{caption}\" src=\"data:image/png;base64,{data}\"><figcaption>{caption}</figcaption></figure>\n"
    )
}

pub(crate) fn page(title: &str, body: &str) -> String {
    let title = escaped(title);
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<title>{title}</title>\n\
         <style>\n{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n{body}</body>\n</html>\n"
    )
}
