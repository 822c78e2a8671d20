//! Headers and footers, with their codes such as `&P`.

use kurbo::Point;

use super::Press;
use super::canvas::{Canvas, END, MIDDLE, START};
use super::colors::hex;
use super::pages::Layout;
use super::text::{Font, Run, one_line};
use crate::book::{Scalar, Sheet};
use crate::format::SHORT_DATE;

/// Excel allows 255 characters. This leaves room for the codes of other programs.
const LONGEST: usize = 2000;

pub struct Margins<'a> {
    pub press: &'a Press<'a>,
    pub sheet: &'a Sheet,
    pub is_first_of_sheet: bool,
    pub page: usize,
    pub pages: usize,
}

type Line = Vec<Run>;

impl Margins<'_> {
    pub fn draw(&self, canvas: &mut Canvas<'_>, layout: &Layout) {
        let texts = self.sheet.root.child("headerFooter");
        let which = match () {
            () if self.is_first_of_sheet && texts.flag("differentFirst") => "first",
            () if self.page.is_multiple_of(2) && texts.flag("differentOddEven") => "even",
            () => "odd",
        };
        let scale = if matches!(texts.get("scaleWithDoc"), Some("0" | "false")) {
            1.0
        } else {
            layout.scale
        };
        for (name, edge, down) in [("Header", layout.header, START), ("Footer", layout.footer, END)]
        {
            let sections = self.sections(&texts.child(&format!("{which}{name}")).text, scale);
            for (lines, across) in sections.iter().zip([START, MIDDLE, END]) {
                let height = |line: &Line| {
                    line.iter().map(|(_, font)| font.line_height()).fold(0.0, f64::max)
                };
                let mut y = edge - down * lines.iter().map(height).sum::<f64>();
                for line in lines {
                    canvas.runs(
                        line,
                        Point::new(layout.body.x0 + layout.body.width() * across, y),
                        (across, START),
                    );
                    y += height(line);
                }
            }
        }
    }

    /// The lines on the left, in the middle and on the right.
    fn sections(&self, codes: &str, scale: f64) -> [Vec<Line>; 3] {
        let Press { formatter, now, title, styles, .. } = self.press;
        let time = |code| formatter.text(&now.map_or(Scalar::Empty, Scalar::Number), code);
        let mut sections = [0; 3].map(|_| vec![Line::new()]);
        let (mut section, mut font, mut rest) =
            (1, styles.font(), codes.chars().take(LONGEST).peekable());
        while let Some(character) = rest.next() {
            let code = if character == '&' { rest.next() } else { None };
            let mut text = String::new();
            match code {
                None if character == '\n' => sections[section].push(Line::new()),
                None | Some('&') => text.push(character),
                Some(side @ ('L' | 'C' | 'R')) => {
                    (section, font) = ("LCR".find(side).unwrap_or(1), styles.font())
                }
                Some('P') => text = self.page.to_string(),
                Some('N') => text = self.pages.to_string(),
                Some('D') => text = time(SHORT_DATE),
                Some('T') => text = time("hh:mm"),
                Some('A') => text.clone_from(&self.sheet.name),
                Some('F') => text.push_str(title),
                Some('B') => font.is_bold ^= true,
                Some('I') => font.is_italic ^= true,
                Some('U' | 'E') => font.is_underlined ^= true,
                Some('S') => font.is_struck ^= true,
                Some('K') => {
                    font.color =
                        hex(&String::from_iter(rest.by_ref().take(6))).unwrap_or(font.color)
                }
                Some('"') => {
                    let named: String = rest.by_ref().take_while(|each| *each != '"').collect();
                    let (name, look) = named.split_once(',').unwrap_or((&named, ""));
                    let color = font.color;
                    font = if name == "-" { font } else { Font::new(name, font.size) };
                    (font.color, font.is_bold, font.is_italic) =
                        (color, look.contains("Bold"), look.contains("Italic"));
                }
                Some(first @ '0'..='9') => {
                    let digits = std::iter::from_fn(|| rest.next_if(char::is_ascii_digit));
                    let size = String::from_iter([first].into_iter().chain(digits)).parse();
                    font.size = size.unwrap_or(font.size).clamp(1.0, 409.0);
                }
                Some(_) => {}
            }
            let mut scaled = font;
            scaled.size *= scale;
            match sections[section].last_mut() {
                Some(line) if !text.is_empty() => match line.last_mut() {
                    Some((run, own)) if *own == scaled => run.push_str(&one_line(&text)),
                    _ => line.push((one_line(&text), scaled)),
                },
                _ => {}
            }
        }
        sections
    }
}
