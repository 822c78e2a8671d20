//! A device context that draws items.

mod bitmap;
mod clip;
mod mapping;
mod shapes;
mod text;
mod tools;

use std::collections::BTreeMap;
use std::rc::Rc;

use kurbo::{Affine, BezPath, Point, Rect};
use mimic_model::Color;
use mimic_model::display::FillRule;

pub use bitmap::{Blit, Dib};
pub use mapping::Mapping;
pub use shapes::ArcKind;
pub use text::{LogFont, TextRun};
pub use tools::{Brush, LogPen, Tool};

use super::{Played, Trouble};
use crate::drawing::context::Context;
use crate::drawing::item::Item;
use crate::limits;
use crate::read::text::CodePage;
use crate::report::Fault;

/// What is saved and restored.
#[derive(Clone)]
pub struct State {
    pub mapping: Mapping,
    pub text_color: Color,
    pub back_color: Color,
    /// The background is painted behind text and between a hatch's lines.
    pub is_opaque: bool,
    pub rule: FillRule,
    pub text_align: u32,
    pub arcs_run_clockwise: bool,
    pub mitre_limit: f64,
    /// How pens and brushes mix with what is there: a binary raster operation.
    pub mix: u32,
    position: Point,
    pen: LogPen,
    brush: Brush,
    font: LogFont,
    /// On the page. What lies inside all of them is drawn.
    clips: Vec<Rc<BezPath>>,
    /// How many of `clips` later records cannot undo.
    fixed_clips: usize,
}

pub struct Device<'a> {
    pub state: State,
    /// The number of the record that is being played.
    pub record: usize,
    pub tools: BTreeMap<u32, Tool>,
    pub context: &'a mut Context,
    code_page: Option<CodePage>,
    saved: Vec<State>,
    /// On the page.
    path: BezPath,
    is_in_path: bool,
    /// The record that drew a line up to the current position.
    last_line: Option<usize>,
    /// With the clips of each.
    drawn: Vec<(Vec<Rc<BezPath>>, Item)>,
}

impl<'a> Device<'a> {
    pub fn new(mapping: Mapping, code_page: Option<CodePage>, context: &'a mut Context) -> Self {
        let state = State {
            mapping,
            text_color: Color::BLACK,
            back_color: Color::WHITE,
            is_opaque: true,
            rule: FillRule::EvenOdd,
            text_align: 0,
            arcs_run_clockwise: false,
            mitre_limit: 10.0,
            mix: shapes::COPY_PEN,
            position: Point::ZERO,
            pen: LogPen::new(0, 0.0, Color::BLACK),
            brush: Brush::Solid(Color::WHITE),
            font: LogFont::default(),
            clips: Vec::new(),
            fixed_clips: 0,
        };
        let (tools, saved, path, drawn) = Default::default();
        Self {
            state,
            record: 0,
            tools,
            context,
            code_page,
            saved,
            path,
            is_in_path: false,
            last_line: None,
            drawn,
        }
    }

    /// From logical coordinates to the page.
    fn place(&self) -> Affine {
        self.state.mapping.to_page()
    }

    fn add(&mut self, item: Item) -> Played {
        self.context.spend(self.record, item.segments())?;
        let clips = self.clips_that_cut(&item);
        clips
            .iter()
            .try_for_each(|clip| self.context.spend(self.record, clip.elements().len() / 8))?;
        self.drawn.push((clips, item));
        Ok(())
    }

    pub fn warn(&mut self, message: impl Into<String>) {
        self.context.warn(self.record, message);
    }

    pub fn set_fill_mode(&mut self, mode: u32) {
        self.state.rule = if mode == 2 { FillRule::NonZero } else { FillRule::EvenOdd };
    }

    pub fn save(&mut self) -> Played {
        if self.saved.len() >= limits::SAVED_STATES {
            let message = format!(
                "at most {} states are saved at once; export the file again",
                limits::SAVED_STATES
            );
            return Err(Fault::at(self.record, message).into());
        }
        self.saved.push(self.state.clone());
        Ok(())
    }

    /// Below 0, `level` counts back from the last that was saved.
    pub fn restore(&mut self, level: i32) {
        let index = match level {
            ..0 => self.saved.len().checked_add_signed(level as isize),
            _ => (level as usize).checked_sub(1),
        };
        if let Some(index) = index.filter(|&index| index < self.saved.len()) {
            self.state = self.saved.swap_remove(index);
            self.saved.truncate(index);
        }
    }

    /// Reports a record that was not carried out, and leaves a placeholder with its first bytes.
    pub fn settle(&mut self, outcome: Played, bytes: &[u8]) -> Result<(), Fault> {
        let label = match outcome {
            Ok(()) => return Ok(()),
            Err(Trouble::Fatal(fault)) => return Err(fault),
            Err(Trouble::Unsupported(name)) => {
                self.warn(format!("{name} is not supported, so a placeholder stands in"));
                name
            }
            Err(Trouble::Damaged) => {
                let message = "a record is shorter than what it holds, so a placeholder stands in; export the file again";
                self.context.error(self.record, message);
                "damaged record".to_owned()
            }
        };
        let source: String = bytes.iter().take(64).map(|byte| format!("{byte:02X}")).collect();
        self.context.spend(self.record, 0)?;
        self.drawn.push((Vec::new(), Item::placeholder(None, &label, &source)));
        Ok(())
    }

    /// For what is known to cover `area`.
    pub fn stand_in(&mut self, area: Rect, label: &str, why: &str) -> Played {
        self.warn(format!("{why}, so a placeholder stands in"));
        let source = format!("record {}", self.record);
        self.add(Item::placeholder(Some(self.place().transform_rect_bbox(area)), label, &source))
    }

    pub fn finish(self) -> Vec<Item> {
        clip::grouped(self.drawn, 0)
    }
}
