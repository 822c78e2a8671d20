//! Whether what a test expects is so, and if not, what is.

use mimic_engine::{Plant, Sent};
use mimic_model::alarm::AlarmState;
use mimic_model::display::{Prop, PropValue};
use mimic_model::display_test::{Aspect, Expectation, Facet, Spot, picture_file};
use mimic_model::{Color, TagPath, Value, quote};
use mimic_scene::{Bitmap, Cause, Scene, Seen, paint};
use mimic_viewer::value_for_test;

use super::Picture;
use super::running::Run;
use crate::pictures::{cropped, differing, outline};

const MOST_STRAY_PIXELS: usize = 4;

type Held = Result<(), String>;

fn holds(is_so: bool, otherwise: impl FnOnce() -> String) -> Held {
    if is_so { Ok(()) } else { Err(otherwise()) }
}

/// To the last decimal that is written.
fn rounds_to(number: f64, written: &str, wanted: f64) -> bool {
    let decimals = written
        .split_once(['.', ','])
        .map_or(0, |(_, rest)| rest.chars().take_while(char::is_ascii_digit).count());
    let half = if written.contains(['e', 'E']) { 0.0 } else { 0.5 / 10f64.powi(decimals as i32) };
    (number - wanted).abs() <= half + wanted.abs() * 1e-12
}

fn has_words(text: &str, words: &str) -> bool {
    text.to_lowercase().contains(&words.to_lowercase())
}

fn has_property(seen: Seen<'_>, prop: Prop, written: &str) -> Held {
    if prop == Prop::Text {
        return holds(seen.words().split_whitespace().eq(written.split_whitespace()), || {
            format!("it reads {}", quote(&seen.words()))
        });
    } else if !prop.applies_to(seen.object().kind) {
        return Err(format!(
            "a {} has no {}; name a part of it, as in \"Pump/body\"",
            seen.object().kind,
            prop.name()
        ));
    }
    let kind = prop.info().kind;
    let is_same = match (seen.get(prop), kind.read(&written.into())?) {
        (PropValue::Number(number), PropValue::Number(wanted)) => {
            rounds_to(*number, written, wanted)
        }
        (own, wanted) => *own == wanted,
    };
    holds(is_same, || format!("its {} is {}", prop.name(), kind.write(seen.get(prop))))
}

fn has_aspect(scene: &Scene, seen: Seen<'_>, aspect: &Aspect) -> Held {
    let mark = || {
        seen.mark().map_or("it has no mark".to_owned(), |cause| {
            format!("it is marked: {}", cause.meaning())
        })
    };
    let shows =
        seen.is_visible() && seen.opacity() > 0.0 && seen.area().overlaps(scene.camera().area());
    match aspect {
        Aspect::Visible(wanted) => {
            holds(shows == *wanted, || format!("it is {}", Aspect::Visible(!wanted)))
        }
        _ if !shows => Err("it is hidden".to_owned()),
        Aspect::Property(prop, written) => has_property(seen, *prop, written),
        Aspect::Enabled(wanted) => {
            holds(seen.is_enabled() == *wanted, || format!("it is {}", Aspect::Enabled(!wanted)))
        }
        Aspect::Unmarked => holds(seen.mark().is_none(), mark),
        Aspect::Marked(None) => holds(seen.mark().is_some(), mark),
        Aspect::Marked(Some(quality)) => {
            holds(seen.mark() == Some(Cause::Untrusted(*quality)), mark)
        }
        Aspect::Network(wanted, is_partly) => {
            let states: Vec<_> =
                scene.network_states(seen.node()).iter().map(ToString::to_string).collect();
            holds(states.contains(wanted) && (*is_partly || states.len() == 1), || {
                match &states[..] {
                    [] => "it is in no network".to_owned(),
                    [only] => format!("it is {only}"),
                    several => format!("it is partly {}", several.join(", partly ")),
                }
            })
        }
    }
}

/// The bindings of `objects` that `is_wanted` picks by their property and the tags they read.
fn bindings<'a>(
    objects: impl Iterator<Item = Seen<'a>>,
    is_wanted: impl Fn(Prop, &[&TagPath]) -> bool,
) -> Vec<Spot> {
    let all = objects
        .flat_map(|it| it.object().bindings.keys().map(move |prop| (it, *prop, it.tags_of(*prop))));
    all.filter(|(_, prop, tags)| is_wanted(*prop, tags))
        .flat_map(|(it, prop, tags)| it.spots_reached(Facet::Binding(prop), &tags))
        .collect()
}

impl Run<'_> {
    pub(super) fn expect(&mut self, expectation: &Expectation) -> Held {
        match expectation {
            Expectation::Display(name) => {
                let open: Vec<_> = self.puppet.scenes().map(Scene::name).collect();
                holds(open.contains(&name.as_str()), || match open.first() {
                    Some(front) => format!("{} is open", quote(front)),
                    None => "no display is open".to_owned(),
                })
            }
            Expectation::Tag(path, written) => {
                let value = self
                    .plant
                    .read(path)
                    .and_then(|sample| sample.value)
                    .ok_or("it has no value")?;
                let is_same = match (&value, self.value_of(path, written)?) {
                    (Value::Float(number), Value::Float(wanted)) => {
                        rounds_to(*number, written, wanted)
                    }
                    (_, wanted) => value.same_as(&wanted),
                };
                holds(is_same, || format!("it is {}", value_for_test(self.project, path, &value)))
            }
            Expectation::Alarm(path, name, wanted) => {
                let state = self.alarm_state(path, name.as_deref())?;
                holds(state == *wanted, || format!("it is {state}"))
            }
            Expectation::Command(path, written) => {
                let wanted = self.value_of(path, written)?;
                let is_same = |value: &Value| match (value, &wanted) {
                    (Value::Float(number), Value::Float(wanted)) => {
                        (number - wanted).abs() <= wanted.abs() * 1e-9
                    }
                    _ => value.same_as(&wanted),
                };
                self.claim(|sent| matches!(sent, Sent::Command(tag, value) if tag == path && is_same(value)))
            }
            Expectation::NoCommand => {
                let command = self.sent.iter().find(|it| matches!(it.1, Sent::Command(..)));
                command
                    .map_or(Ok(()), |it| Err(format!("this was sent: {}", self.words_for(&it.1))))
            }
            Expectation::Errand(kind, name) => {
                self.claim(|sent| *sent == Sent::Errand(*kind, name.clone()))
            }
            Expectation::Refusal(words) => {
                let (_, refusal) = (!self.refusals.is_empty())
                    .then(|| self.refusals.remove(0))
                    .ok_or("nothing was refused")?;
                holds(has_words(&refusal, words), || format!("the refusal was: {refusal}"))
            }
            Expectation::Question(words) => {
                let question = self.puppet.question().ok_or("no question is open")?;
                holds(has_words(&question, words), || format!("the question is: {question}"))
            }
            Expectation::Picture(name, object) => self.expect_picture(name, object.as_deref()),
            Expectation::Object(object, aspect) => {
                let (scene, seen) = self.puppet.find(object)?;
                let was_set =
                    |tags: &[&TagPath]| tags.iter().any(|tag| self.set_tags.contains(*tag));
                self.reached.extend(match aspect {
                    Aspect::Property(Prop::Text, _) => {
                        bindings(seen.parts(), |prop, _| prop == Prop::Text)
                    }
                    Aspect::Property(own, _) => {
                        bindings([seen].into_iter(), |prop, _| prop == *own)
                    }
                    Aspect::Visible(_) => bindings(seen.lineage(), |prop, _| prop == Prop::Visible),
                    Aspect::Enabled(_) => bindings(seen.lineage(), |prop, _| prop == Prop::Enabled),
                    Aspect::Unmarked | Aspect::Marked(_) => {
                        bindings(seen.parts(), |_, tags| was_set(tags))
                    }
                    Aspect::Network(..) => bindings(scene.all_seen(), |prop, tags| {
                        prop == Prop::Conducts && was_set(tags)
                    }),
                });
                has_aspect(scene, seen, aspect)
            }
        }
    }

    fn value_of(&self, path: &TagPath, written: &str) -> Result<Value, String> {
        let tag = self.project.tag(path).ok_or_else(|| self.project.no_such_tag(path))?;
        tag.accept(&written.into()).or_else(|fault| tag.kind.parse(written).map_err(|_| fault))
    }

    /// The engine lists only those that are not normal.
    fn alarm_state(&self, path: &TagPath, name: Option<&str>) -> Result<AlarmState, String> {
        let tag = self.project.tag(path).unwrap_or_default();
        let names: Vec<_> = tag.alarms.iter().map(|alarm| alarm.label()).collect();
        if names.is_empty() {
            return Err(format!("{path} has no alarm"));
        } else if name.is_some_and(|name| !names.contains(&name)) {
            return Err(format!("the alarms of {path} are {}", names.join(", ")));
        }
        let all = self.plant.alarms();
        let id =
            tag.alarms.iter().find(|alarm| Some(alarm.label()) == name).map(|alarm| alarm.id(path));
        let own = all
            .iter()
            .filter(|row| row.tag == *path && id.as_ref().is_none_or(|id| *row.id == **id));
        let rank = |state: &AlarmState| {
            (state.is_active(), state.awaits_acknowledgement(), *state != AlarmState::Normal)
        };
        Ok(own.map(|row| row.state).max_by_key(rank).unwrap_or(AlarmState::Normal))
    }

    /// What is claimed cannot be claimed again, so a command that went twice is left over.
    fn claim(&mut self, is_wanted: impl Fn(&Sent) -> bool) -> Held {
        if let Some(at) = self.sent.iter().position(|it| is_wanted(&it.1)) {
            self.sent.remove(at);
            return Ok(());
        }
        let (sent, refusals) = (std::mem::take(&mut self.sent), std::mem::take(&mut self.refusals));
        Err(match (&sent[..], refusals.first(), self.puppet.question()) {
            ([_, ..], ..) => format!(
                "this was sent: {}",
                sent.iter().map(|it| self.words_for(&it.1)).collect::<Vec<_>>().join(", ")
            ),
            (_, Some((_, refusal)), _) => format!("it was refused: {refusal}"),
            (.., Some(question)) => format!("nothing was sent, and a question is open: {question}"),
            _ => "nothing was sent".to_owned(),
        })
    }

    fn expect_picture(&mut self, name: &str, object: Option<&str>) -> Held {
        let mut shown = match object {
            Some(object) => {
                let (scene, seen) = self.puppet.find(object)?;
                self.reached.extend(bindings(seen.parts(), |_, _| true));
                cropped(&paint::picture(scene), seen.area()).ok_or("it does not show")?
            }
            None => {
                let scene = self.puppet.scenes().next().ok_or("no display is open")?;
                self.reached.extend(bindings(scene.all_seen(), |_, _| true));
                paint::picture(scene)
            }
        };
        let (file, kept) = (
            picture_file(name),
            self.new_pictures.get(name).or(self.project.test_pictures.get(name)).cloned(),
        );
        let outcome = kept
            .as_deref()
            .ok_or_else(|| format!("there is no {file}; update the pictures to make it"));
        let outcome =
            outcome.and_then(|png| Bitmap::decode(png).map_err(|cause| format!("{file}: {cause}")));
        let png = shown.to_png()?.into();
        let outcome = outcome.and_then(|wanted| {
            compare(&mut shown, &wanted).map_err(|cause| format!("{cause} from {file}"))
        });
        // Two steps that share a picture must agree, also while it is made.
        if outcome.is_err()
            && self.options.updates_pictures
            && !self.new_pictures.contains_key(name)
        {
            self.new_pictures.insert(name.to_owned(), png);
            return self.expect_picture(name, object);
        }
        if self.options.takes_pictures {
            self.pictures.extend(
                kept.filter(|_| outcome.is_err())
                    .map(|png| Picture { caption: "Expected".to_owned(), png }),
            );
            let caption = if outcome.is_ok() { name } else { "Seen" }.to_owned();
            self.pictures.push(Picture { caption, png: shown.to_png()?.into() });
        }
        outcome
    }
}

/// Outlines in `shown` what differs.
fn compare(shown: &mut Bitmap, wanted: &Bitmap) -> Held {
    if (shown.width, shown.height) != (wanted.width, wanted.height) {
        return Err(format!("its size of {} x {} differs", shown.width, shown.height));
    }
    let (count, area) = differing(shown, wanted);
    holds(count <= MOST_STRAY_PIXELS, || {
        outline(shown, area, Color::hex(0xE0199B));
        format!("{count} pixels around {:.0}, {:.0} differ", area.center().x, area.center().y)
    })
}
