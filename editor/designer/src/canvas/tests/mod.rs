mod editing;
mod undo;

use kurbo::{Point, Rect};
use mimic_model::display::{Kind, ObjectId};
use mimic_model::{Color, Project, Tag, TagPath, TagType};

use super::{Edit, Keys, Sheet, Tool};
use crate::document::Document;

const PLAIN: Keys = Keys { shift: false, control: false, alt: false };
const SHIFT: Keys = Keys { shift: true, ..PLAIN };
const ALT: Keys = Keys { alt: true, ..PLAIN };

fn path(text: &str) -> TagPath {
    text.parse().unwrap()
}

/// Two pumps' tags, and an empty display named Main.
fn plant() -> Project {
    let mut project = Project::default();
    project.displays.insert("Main".to_owned(), Default::default());
    for pump in ["a", "b"] {
        project.tags.insert(path(&format!("/{pump}/running")), Tag::new(TagType::Bool));
        project.tags.insert(path(&format!("/{pump}/speed")), Tag::new(TagType::Float));
    }
    project
}

struct Desk {
    document: Document,
    sheet: Sheet,
}

impl Desk {
    fn new() -> Self {
        Self::with(plant())
    }

    fn with(project: Project) -> Self {
        let mut sheet = Sheet::open(&project, "Main", Color::WHITE).unwrap();
        sheet.zoom(1.0 / sheet.scale(), None);
        Self { document: Document::new(project), sheet }
    }

    /// Starts a new step.
    fn edit(&mut self) -> Edit<'_> {
        self.document.settle();
        self.sheet.follow(self.document.project());
        Edit { document: &mut self.document, sheet: &mut self.sheet }
    }

    fn drag(&mut self, from: impl Into<Point>, to: impl Into<Point>, keys: Keys) {
        let (mut edit, from, to) = (self.edit(), from.into(), to.into());
        edit.press(from, keys);
        edit.sheet.point(from.midpoint(to), keys);
        edit.sheet.point(to, keys);
        edit.release();
    }

    fn click(&mut self, at: (f64, f64), keys: Keys) {
        self.drag(at, at, keys);
    }

    fn draw(&mut self, kind: Kind, from: (f64, f64), to: (f64, f64)) -> ObjectId {
        self.sheet.take_tool(Tool::Draw(kind));
        self.drag(from, to, PLAIN);
        self.sheet.selection[0]
    }

    fn trace(&mut self, kind: Kind, points: &[(f64, f64)]) -> ObjectId {
        self.sheet.take_tool(Tool::Draw(kind));
        points.iter().for_each(|&point| self.click(point, PLAIN));
        self.edit().finish_trace(false);
        self.sheet.selection[0]
    }

    fn bounds(&self, id: ObjectId) -> Rect {
        let hundredths = |number: f64| (number * 100.0).round() / 100.0;
        let Rect { x0, y0, x1, y1 } = self.sheet.bounds_of([id]).unwrap();
        Rect::new(hundredths(x0), hundredths(y0), hundredths(x1), hundredths(y1))
    }

    fn corners(&mut self, id: ObjectId) -> Vec<Vec<(f64, f64)>> {
        self.sheet.select(vec![id]);
        let contours = self.sheet.shape().unwrap().1;
        contours
            .iter()
            .map(|contour| contour.knots.iter().map(|knot| knot.at.into()).collect())
            .collect()
    }

    fn retrace(&mut self, backwards: bool) {
        self.document.retrace(backwards);
        self.sheet.follow(self.document.project());
    }
}
