//! What a dropped tag, symbol, display, image or drawing becomes; and a selection as a symbol.

use std::collections::BTreeMap;
use std::sync::Arc;

use kurbo::{Point, Vec2};
use mimic_model::display::{
    Action, Argument, Binding, Display, Effect, Kind, Object, ObjectId, Parameter, ParameterType,
    Prop,
};
use mimic_model::{Color, Project, TagPath, TagType, library};

use super::transform::shift;
use super::{Clipping, Edit, tree};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TagForm {
    Value,
    State,
    Bar,
    Quality,
    Time,
    Trend,
}

impl TagForm {
    pub(crate) const ALL: [(Self, &str); 6] = [
        (Self::Value, "Value"),
        (Self::State, "State"),
        (Self::Bar, "Bar"),
        (Self::Quality, "Quality"),
        (Self::Time, "Time"),
        (Self::Trend, "Trend"),
    ];
}

fn is_folder(project: &Project, path: &TagPath) -> bool {
    let inside = format!("{}/", path.as_str().trim_end_matches('/'));
    let from = std::ops::Bound::Included(inside.as_str());
    project
        .tags
        .range::<str, _>((from, std::ops::Bound::Unbounded))
        .next()
        .is_some_and(|(first, _)| first.as_str().starts_with(&inside))
}

/// The arguments that a tag or folder gives a symbol, matched by name.
fn arguments_for(
    project: &Project,
    symbol: &Display,
    path: &TagPath,
) -> BTreeMap<String, Argument> {
    let takes_tags: Vec<&Parameter> =
        symbol.parameters.iter().filter(|each| each.kind == ParameterType::Tag).collect();
    let named =
        |name: &str| takes_tags.iter().copied().find(|each| each.name.eq_ignore_ascii_case(name));
    let given = |parameter: &Parameter, path: &TagPath| {
        (parameter.name.clone(), Argument::Fixed(path.as_str().into()))
    };
    if project.tag(path).is_some() {
        let wanted = named(path.name())
            .or_else(|| takes_tags.iter().copied().find(|each| each.name != "folder"));
        return wanted.map(|parameter| given(parameter, path)).into_iter().collect();
    }
    let member = |parameter: &&Parameter| {
        path.join(&parameter.name)
            .ok()
            .filter(|member| project.tags.contains_key(member))
            .map(|member| given(parameter, &member))
    };
    let members: BTreeMap<_, _> = takes_tags.iter().filter_map(member).collect();
    match named("folder").or(takes_tags.first().copied().filter(|_| members.is_empty())) {
        Some(folder) => [given(folder, path)].into(),
        None => members,
    }
}

/// The symbols that would show a tag or folder without a missing tag.
pub(crate) fn fitting_symbols(project: &Project, path: &TagPath) -> Vec<String> {
    let own = project
        .displays
        .iter()
        .filter(|(_, display)| display.is_symbol)
        .map(|(name, _)| name.clone());
    let suits = |name: &str, symbol: &Display| {
        let has = |parameter: &str| symbol.parameters.iter().any(|each| each.name == parameter);
        let is_switch = name.starts_with("electrical/")
            || ["/lamp", "/selector", "/start-stop", "/state"]
                .iter()
                .any(|end| name.ends_with(end));
        match project.tag(path).map(|tag| (tag.kind, !tag.states.is_empty())) {
            None => has("folder") && is_folder(project, path),
            Some((TagType::Bool, _)) => has("folder") || is_switch,
            Some((TagType::Int, true)) => has("tag") && is_switch,
            Some((TagType::Int | TagType::Float, _)) => has("tag") && !is_switch,
            Some(_) => name.contains("/value"),
        }
    };
    let passes_check = |name: &str, symbol: &Display| {
        let mut object = Object::new(ObjectId(1), Kind::Symbol).with(Prop::Symbol, name);
        object.arguments = arguments_for(project, symbol, path);
        !object.arguments.is_empty()
            && mimic_model::check::object_faults(project, &object).is_empty()
    };
    let fits = |name: &String| {
        project
            .display(name)
            .is_some_and(|symbol| suits(name, &symbol) && passes_check(name, &symbol))
    };
    own.chain(library::names().map(str::to_owned)).filter(fits).collect()
}

impl Edit<'_> {
    /// With its middle at `point`, on the grid.
    fn put(&mut self, step: &str, objects: Vec<Object>, size: Vec2, point: Point) {
        let corner = self.sheet.on_grid(point - size / 2.0);
        self.insert(
            step,
            objects,
            (self.sheet.scene.member_space(self.sheet.entered).inverse() * corner).to_vec2(),
        );
    }

    pub(crate) fn place_symbol(&mut self, name: &str, tag: Option<&TagPath>, point: Point) {
        let Some(symbol) = self.document.project().display(name) else { return };
        let mut object = Object::new(ObjectId(0), Kind::Symbol).with(Prop::Symbol, name);
        object.arguments = tag
            .map(|path| arguments_for(self.document.project(), &symbol, path))
            .unwrap_or_default();
        self.put(
            "Place a symbol",
            vec![object],
            Vec2::new(symbol.width.into(), symbol.height.into()),
            point,
        );
    }

    pub(crate) fn place_tag(&mut self, path: &TagPath, form: TagForm, point: Point) {
        let field = match form {
            TagForm::Value => return self.place_symbol("indicator/value", Some(path), point),
            TagForm::Bar => return self.place_symbol("indicator/range-bar", Some(path), point),
            TagForm::Trend => {
                let trend = Object::new(ObjectId(0), Kind::Trend)
                    .with(Prop::Pens, format!("{{{path}}}").as_str())
                    .with(Prop::Width, 560.0)
                    .with(Prop::Height, 300.0);
                self.document
                    .edit("Place a tag")
                    .tags
                    .get_mut(path)
                    .into_iter()
                    .for_each(|tag| tag.log = true);
                return self.put("Place a tag", vec![trend], Vec2::new(560.0, 300.0), point);
            }
            TagForm::State => "text",
            TagForm::Quality => "quality",
            TagForm::Time => "time",
        };
        let mut text =
            Object::new(ObjectId(0), Kind::Text).with(Prop::TextColor, Color::hex(0x12406B));
        text.bindings.insert(Prop::Text, Binding::direct(format!("{{{path}}}.{field}")));
        self.put("Place a tag", vec![text], Vec2::ZERO, point);
    }

    pub(crate) fn place_link(&mut self, display: &str, point: Point) {
        let mut button = Object::new(ObjectId(0), Kind::Button)
            .with(Prop::Width, 160.0)
            .with(Prop::Height, 40.0)
            .with(Prop::Text, display);
        button.actions.push(Action::new(Effect::open(display)));
        self.put("Place a link", vec![button], Vec2::new(160.0, 40.0), point);
    }

    /// `name` is one of the project's images.
    pub(crate) fn place_image(&mut self, name: &str, size: Vec2, point: Point) {
        self.put(
            "Place an image",
            vec![Object::new(ObjectId(0), Kind::Image).with(Prop::Source, name)],
            size,
            point,
        );
    }

    /// One of the displays of `imported`, as a group.
    pub(crate) fn place_drawing(&mut self, imported: &Project, name: &str, point: Point) {
        let Some(drawing) = imported.displays.get(name) else { return };
        let mut holder =
            Display { objects: vec![Object::new(ObjectId(1), Kind::Group)], ..Display::default() };
        holder.objects[0].name = name.to_owned();
        let mut objects = drawing.objects.clone();
        for object in objects.iter_mut().filter(|object| object.parent.is_none()) {
            if drawing.layer_of(object).is_some_and(|layer| drawing.layers[layer].disabled) {
                object.set(Prop::Visible, false);
            }
        }
        objects.sort_by_key(|object| {
            (object.parent.is_some(), drawing.layer_of(object).filter(|_| object.parent.is_none()))
        });
        tree::adopt(&mut holder, objects, Some(ObjectId(1)), "");
        let corner = self
            .sheet
            .on_grid(point - Vec2::new(drawing.width.into(), drawing.height.into()) / 2.0);
        self.paste(Clipping::new(imported, Display::default(), holder.objects), corner.to_vec2());
    }

    pub(crate) fn fill_parameters(&mut self, id: ObjectId, path: &TagPath) -> Result<(), String> {
        let project = self.document.project();
        let symbol = self
            .sheet
            .object(id)
            .and_then(|object| project.display(object.get(Prop::Symbol).text()));
        let arguments = symbol
            .map(|symbol| arguments_for(project, &symbol, path))
            .filter(|arguments| !arguments.is_empty());
        let arguments =
            arguments.ok_or_else(|| format!("This symbol has no parameter that takes {path}."))?;
        self.change_object("Fill parameters", id, |object| object.arguments.extend(arguments));
        self.sheet.select(vec![id]);
        Ok(())
    }

    /// The selection becomes a symbol, and its tags become parameters: one folder where they share one.
    pub(crate) fn make_symbol(&mut self, name: &str) -> Result<(), String> {
        Display::check_name(name)?;
        if self.document.project().display(name).is_some() {
            return Err(format!("There is a display or symbol named {name} already."));
        }
        let (originals, project) = (self.sheet.movable(), self.document.project());
        self.sheet.select(originals.iter().map(|object| object.id).collect());
        let (mut clipping, bounds) = self
            .sheet
            .copy()
            .zip(self.sheet.bounds_of(self.sheet.selection.clone()))
            .ok_or("Select what the symbol is to hold first.")?;
        let (folder, bounds) = (clipping.common_folder(project), bounds.expand());
        let mut wanted: Vec<(String, TagPath)> = Vec::new();
        for path in if folder.is_root() {
            clipping.paths().into_iter().rev().collect()
        } else {
            vec![folder.clone()]
        } {
            let plain = if path == folder {
                "folder".to_owned()
            } else {
                path.name().replace(|c: char| !c.is_alphanumeric(), "_")
            };
            let is_taken = |name: &str| {
                wanted.iter().any(|(other, _)| *other == name.replace(' ', ""))
                    || self.sheet.display.parameters.iter().any(|own| own.name == name)
            };
            let parameter = crate::names::unused(&plain, is_taken).replace(' ', "");
            clipping.repoint(&path, &format!("${parameter}"));
            wanted.push((parameter, path));
        }
        let mut objects = clipping.into_objects();
        for object in objects.iter_mut().filter(|object| object.parent.is_none()) {
            object.layer.clear();
            shift(object, -bounds.origin().to_vec2());
        }
        let [width, height] = [bounds.width(), bounds.height()]
            .map(|side| (side as u32).clamp(1, mimic_model::display::LARGEST_SIDE));
        let mut symbol = Display { is_symbol: true, width, height, objects, ..Display::default() };
        let mut instance = Object::new(ObjectId(0), Kind::Symbol).with(Prop::Symbol, name);
        instance.layer = originals.last().map(|front| front.layer.clone()).unwrap_or_default();
        for (name, path) in wanted {
            instance.arguments.insert(name.clone(), Argument::Fixed(path.as_str().into()));
            symbol.parameters.push(Parameter {
                test: Some(path.as_str().into()),
                ..Parameter::new(&name, ParameterType::Tag)
            });
        }
        // What it uses of this display's own parameters is handed on.
        let written = format!("{:?}", symbol.objects);
        for parameter in self
            .sheet
            .display
            .parameters
            .iter()
            .filter(|own| written.contains(&format!("${}", own.name)))
        {
            let own = format!("${}", parameter.name);
            let argument = if parameter.kind == ParameterType::Tag {
                Argument::Fixed(own.as_str().into())
            } else {
                Argument::Bound(Binding::direct(format!("{{{own}}}")))
            };
            instance.arguments.insert(parameter.name.clone(), argument);
            symbol.parameters.push(parameter.clone());
        }
        self.document.edit("Make a symbol").displays.insert(name.to_owned(), Arc::new(symbol));

        let corner = self.sheet.scene.member_space(self.sheet.entered).inverse() * bounds.origin();
        self.insert("Make a symbol", vec![instance], corner.to_vec2());
        let (placed, front) = (
            self.sheet.selection.first().and_then(|&id| self.sheet.position(id)),
            originals.last().and_then(|front| self.sheet.position(front.id)),
        );
        self.change("Make a symbol", |display| {
            if let Some((placed, front)) = placed.zip(front) {
                let instance = display.objects.remove(placed);
                display.objects.insert(front, instance);
            }
            tree::remove(display, &originals);
        });
        Ok(())
    }
}
