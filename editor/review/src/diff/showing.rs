//! Displays before and after, with what changed outlined.

use mimic_model::Color;
use mimic_scene::{Bitmap, paint};

use super::{Change, Difference, How};
use crate::markup::{escaped, figure, page};
use crate::pictures::{outline, still};

const LONGEST_SIDE: f64 = 1600.0;
pub const OUTLINE_COLORS: [(How, Color); 3] = [
    (How::Added, Color::hex(0x00A651)),
    (How::Removed, Color::hex(0xFF7A00)),
    (How::Changed, Color::hex(0xE0199B)),
];

fn list<'a>(
    changes: impl Iterator<Item = &'a Change>,
    words: impl Fn(&Change) -> String,
) -> String {
    let item = |it: &Change| {
        let lines: String =
            it.lines.iter().map(|line| format!("<br><code>{}</code>", escaped(line))).collect();
        format!("<li>{}{lines}</li>\n", escaped(&words(it)))
    };
    format!("<ul>\n{}</ul>\n", changes.map(item).collect::<String>())
}

impl Difference {
    /// Before and after, with initial values. `None` where it does not exist.
    pub fn pictures(&self, display: &str, longest_side: f64) -> [Option<Bitmap>; 2] {
        [(&self.old, How::Added), (&self.new, How::Removed)].map(|(project, absent)| {
            let scene = still(project, display, longest_side).ok()?;
            let (mut picture, outlines) = (paint::picture(&scene), self.outlines.get(display)?);
            for seen in scene.all_seen().filter(|it| it.display() == display) {
                let how = outlines.get(&seen.object().id).filter(|how| **how != absent);
                if let Some((_, color)) = OUTLINE_COLORS.iter().find(|it| Some(&it.0) == how) {
                    let placed = || {
                        Some(
                            scene
                                .camera()
                                .transform()
                                .transform_rect_bbox(scene.placement(seen.object().id)?.bounds()),
                        )
                    };
                    let area = Some(seen.area()).filter(|it| it.area() > 0.0).or_else(placed);
                    area.into_iter().for_each(|area| outline(&mut picture, area, *color));
                }
            }
            Some(picture)
        })
    }

    /// Its own, and those of what it uses.
    pub fn changes_of<'a>(&'a self, display: &'a str) -> impl Iterator<Item = &'a Change> {
        self.changes
            .iter()
            .filter(move |it| it.is_of(display) || it.affects.iter().any(|own| own == display))
    }

    pub fn html(&self, old_name: &str, new_name: &str) -> String {
        let key = OUTLINE_COLORS
            .map(|(how, color)| format!("<b style=\"color: {color}\">▢</b> {how}"))
            .join(" &nbsp; ");
        let mut html = format!(
            "<p>From <code>{}</code> to <code>{}</code>. &nbsp; {key}</p>\n",
            escaped(old_name),
            escaped(new_name)
        );
        let whole = |it: &Change| format!("{}: {}", it.heading(), it.sentence());
        for display in self.displays() {
            html += &format!("<h2>{}</h2>\n", escaped(display));
            html += &list(self.changes_of(display), |it| {
                if it.is_of(display) { it.sentence() } else { whole(it) }
            });
            let pictures =
                self.pictures(display, LONGEST_SIDE).into_iter().zip(["Before", "After"]);
            let figures: String = pictures
                .filter_map(|(picture, caption)| Some(figure(caption, &picture?.to_png().ok()?)))
                .collect();
            html += &format!("<div class=\"pictures\">{figures}</div>\n");
        }
        let mut others = self
            .changes
            .iter()
            .filter(|it| !(it.is_of(&it.name) && self.outlines.contains_key(&it.name)))
            .peekable();
        if others.peek().is_some() {
            html += "<h2>Tags, devices and the rest</h2>\n";
            html += &list(others, whole);
        }
        html += if self.changes.is_empty() { "<p>Nothing has changed.</p>\n" } else { "" };
        page(&format!("Changes: {}", self.new.settings.name), &html)
    }
}

impl Change {
    pub fn is_of(&self, display: &str) -> bool {
        matches!(self.part, "display" | "symbol") && self.name == display
    }
}
