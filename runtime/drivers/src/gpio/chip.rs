//! A GPIO chip of Linux. Each line is claimed by itself, so that one that is taken spoils no other.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use gpiocdev::Request;
use gpiocdev::line::{self, Value};
use mimic_model::device::gpio::{Bias, Line};

pub(super) struct Chip {
    chip: gpiocdev::Chip,
    /// With whether it is an output.
    claimed: HashMap<u16, (Request, bool)>,
}

impl Chip {
    pub(super) fn open(path: &str) -> Result<Self, String> {
        let chip = gpiocdev::Chip::from_path(path)
            .map_err(|cause| format!("cannot open the GPIO chip {path}: {cause}"))?;
        Ok(Self { chip, claimed: HashMap::new() })
    }

    fn claim(&mut self, line: &Line) -> Result<&Request, String> {
        let (request, is_output) = match self.claimed.entry(line.offset) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                let mut builder = Request::builder();
                builder
                    .on_chip(self.chip.path())
                    .with_consumer("mimicboard")
                    .with_line(line.offset.into());
                match (line.is_output, line.bias) {
                    // A start must not switch anything.
                    (true, _) => builder.as_is(),
                    (false, None) => builder.as_input(),
                    (false, Some(Bias::Up)) => builder.as_input().with_bias(line::Bias::PullUp),
                    (false, Some(Bias::Down)) => builder.as_input().with_bias(line::Bias::PullDown),
                };
                let request =
                    builder.request().map_err(|cause| format!("it cannot be claimed: {cause}"))?;
                place.insert((request, line.is_output))
            }
        };
        match *is_output == line.is_output {
            true => Ok(request),
            false => Err("one tag has it as an input, and another as an output".to_owned()),
        }
    }
}

impl super::Pins for Chip {
    fn check(&self) -> Result<(), String> {
        self.chip.info().map(drop).map_err(|cause| format!("the GPIO chip is gone: {cause}"))
    }

    fn read(&mut self, line: &Line) -> Result<bool, String> {
        let value =
            self.claim(line)?.value(line.offset.into()).map_err(|cause| cause.to_string())?;
        Ok(value == Value::Active)
    }

    fn write(&mut self, line: &Line, is_high: bool) -> Result<(), String> {
        let request = self.claim(line)?;
        let mut config = request.config();
        config.with_line(line.offset.into()).as_output(if is_high {
            Value::Active
        } else {
            Value::Inactive
        });
        request.reconfigure(&config).map_err(|cause| cause.to_string())
    }
}
