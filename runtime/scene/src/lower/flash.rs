//! Colours that flash, in a cycle of four half seconds.

use mimic_model::Color;
use mimic_model::display::{Flash, Prop};

use super::{Lowering, Props};

pub(crate) const FLASH_STEP_MS: i64 = 500;

pub(crate) fn flashes(props: Props<'_>) -> bool {
    [Prop::FillFlash, Prop::LineFlash, Prop::TextFlash]
        .into_iter()
        .any(|prop| props.choice::<Flash>(prop) != Flash::None)
}

impl Lowering<'_> {
    /// A colour property as it shows at this moment.
    pub(super) fn flashed(&self, prop: Prop) -> Color {
        let (mode, other) = match prop {
            Prop::Fill => (Prop::FillFlash, Prop::FillFlashColor),
            Prop::Fill2 => (Prop::FillFlash, Prop::Fill2FlashColor),
            Prop::Line => (Prop::LineFlash, Prop::LineFlashColor),
            _ => (Prop::TextFlash, Prop::TextFlashColor),
        };
        let (own, other) = (self.props.color(prop), self.props.color(other));
        self.flash_mix(mode)
            .map_or(Color::NONE, |share| if share == 0.0 { own } else { own.mix(other, share) })
    }

    /// How far towards the flash colour it is; `None` while it is off.
    pub(super) fn flash_mix(&self, mode: Prop) -> Option<f64> {
        let step = (self.state.flash_step + self.props.number(Prop::FlashOffset).round() as u8) % 4;
        let on = |is_on: bool| is_on.then_some(0.0);
        match self.props.choice(mode) {
            Flash::None => on(true),
            Flash::OnOff => on(step < 2),
            Flash::OnOffFast => on(step.is_multiple_of(2)),
            Flash::BrieflyOn => on(step == 0),
            Flash::BrieflyOff => on(step < 3),
            Flash::TwoColor => Some((step / 2).into()),
            Flash::TwoColorFast => Some((step % 2).into()),
            Flash::FourColor => Some(f64::from(step) / 3.0),
        }
    }
}
