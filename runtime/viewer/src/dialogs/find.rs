//! Finds a display or a tag. With nothing typed, it lists the user's favourites.

use egui::{Key, Modifiers, Ui};
use egui_phosphor::regular as icons;
use mimic_model::{Project, TagPath};

use super::{Answer, Asking, entered, keep_focus};
use crate::panels::{Opening, Request, list_line};
use crate::showing::Location;
use crate::{Job, Station, theme};

const MOST_LISTED: usize = 12;

#[derive(Default)]
pub(crate) struct Find {
    text: String,
    chosen: usize,
    /// With the text that they were found for.
    tags: (String, Vec<TagPath>),
    search: Option<Job<(String, Vec<TagPath>)>>,
}

/// Whether each word of `wanted`, which is in lower case, is in one of `texts`.
pub(crate) fn has_words(texts: [&str; 2], wanted: &str) -> bool {
    let texts = texts.map(str::to_lowercase);
    wanted.split_whitespace().all(|word| texts.iter().any(|text| text.contains(word)))
}

fn tags(project: &Project, wanted: &str) -> Vec<TagPath> {
    let found = project.tags.iter().filter(|(path, tag)| {
        !wanted.is_empty() && has_words([path.as_str(), &tag.description], wanted)
    });
    found.take(MOST_LISTED + 1).map(|(path, _)| path.clone()).collect()
}

impl Station {
    fn favourites_name(&self) -> String {
        format!("favourites/{}", self.user.as_ref().map_or("", |user| &user.name))
    }

    pub(crate) fn favourites(&self) -> Vec<Location> {
        self.locals.recall(&self.favourites_name()).unwrap_or_default()
    }

    pub(crate) fn keep_favourites(&self, favourites: &Vec<Location>) {
        self.locals.remember(&self.favourites_name(), favourites);
    }
}

impl Asking<'_> {
    pub(super) fn find(&self, ui: &mut Ui, form: &mut Find) -> Option<Answer> {
        ui.set_width(1.5 * theme::DIALOG_WIDTH);
        let [down, up] = [Key::ArrowDown, Key::ArrowUp]
            .map(|key| ui.input_mut(|input| input.consume_key(Modifiers::NONE, key)));
        let field = theme::named(
            ui.add(theme::text_field(&mut form.text).hint_text("Find a display or a tag")),
            "Find",
        );
        keep_focus(ui, &field);
        let wanted = form.text.trim().to_lowercase();
        Job::finished(&mut form.search).into_iter().for_each(|found| form.tags = found);
        if form.tags.0 != wanted && form.search.is_none() {
            let (project, wanted) = (self.station.project.clone(), wanted.clone());
            form.search =
                Some(Job::start(ui.ctx(), move || (wanted.clone(), tags(&project, &wanted))));
        }
        let (favourites, description) = (self.station.favourites(), |name: &str| {
            self.project.displays.get(name).map(|display| &display.description)
        });
        let others = self
            .project
            .screens()
            .map(Location::of)
            .filter(|each| !wanted.is_empty() && !favourites.contains(each));
        let displays = favourites
            .iter()
            .cloned()
            .map(|each| (icons::STAR, each))
            .chain(others.map(|each| (icons::MONITOR, each)));
        let displays = displays.filter_map(|(glyph, location)| {
            let detail = description(&location.display)
                .filter(|detail| has_words([&location.label(), detail], &wanted))?;
            self.station.may_open(&location.display).ok()?;
            Some((glyph, location.label(), detail.clone(), Request::Open(location)))
        });
        let tags = form.tags.1.iter().map(|path| {
            (
                icons::TAG,
                self.project.subject(path),
                path.to_string(),
                Request::Show(Opening::faceplate(path)),
            )
        });
        let most = if wanted.is_empty() { usize::MAX } else { MOST_LISTED };
        let mut found: Vec<_> = displays.chain(tags).take(most.saturating_add(1)).collect();
        let has_more = found.len() > most;
        found.truncate(most);
        form.chosen = if field.changed() {
            0
        } else {
            (form.chosen + usize::from(down))
                .saturating_sub(up.into())
                .min(found.len().saturating_sub(1))
        };
        let mut picked =
            (entered(ui) && form.tags.0 == wanted && !found.is_empty()).then_some(form.chosen);
        egui::ScrollArea::vertical().max_height(MOST_LISTED as f32 * theme::CONTROL_HEIGHT).show(
            ui,
            |ui| {
                ui.spacing_mut().item_spacing.y = 0.0;
                for (at, (glyph, text, detail, _)) in found.iter().enumerate() {
                    picked = picked.or(list_line(ui, glyph, text, detail, at == form.chosen)
                        .clicked()
                        .then_some(at));
                }
            },
        );
        match found.is_empty() {
            true if wanted.is_empty() => {
                drop(ui.weak("The star in the top bar keeps a display here, as a favourite."))
            }
            true if form.tags.0 == wanted => drop(ui.weak("Nothing has these words.")),
            _ if has_more => drop(ui.weak("There are more; add a word.")),
            _ => {}
        }
        picked.map(|at| Answer::Request(found.swap_remove(at).3))
    }
}
