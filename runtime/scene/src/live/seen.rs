//! What each object shows, and finding one by name: for tests, comparisons and checks of style.

use kurbo::{ParamCurve, Point, Rect};
use mimic_model::display::{Argument, Kind, Object, Prop, PropValue};
use mimic_model::display_test::{Facet, Spot};
use mimic_model::{TagPath, quote};

use super::node::Target;
use super::{Cause, NodeId, Scene};

/// One use of an object, as it shows now.
#[derive(Clone, Copy)]
pub struct Seen<'a> {
    scene: &'a Scene,
    index: usize,
}

impl<'a> Seen<'a> {
    fn at(self, index: usize) -> Self {
        Self { index, ..self }
    }

    pub fn node(self) -> NodeId {
        self.scene.id_of(self.index)
    }

    pub fn object(self) -> &'a Object {
        self.scene.props(self.index).object
    }

    /// The name of the display or symbol that it is drawn in.
    pub fn display(self) -> &'a str {
        let holder = self
            .scene
            .lineage(self.index)
            .skip(1)
            .find_map(|it| self.scene.nodes[it].embedded.as_ref());
        holder.map_or("", |it| &it.name)
    }

    pub fn get(self, prop: Prop) -> &'a PropValue {
        self.scene.props(self.index).get(prop)
    }

    pub fn is_visible(self) -> bool {
        self.scene.nodes[self.index].is_visible
    }

    pub fn is_enabled(self) -> bool {
        self.scene.nodes[self.index].is_enabled
    }

    /// With that of all around it, from 0 to 1.
    pub fn opacity(self) -> f64 {
        self.scene.nodes[self.index].opacity
    }

    /// Pixels for each of its units.
    pub fn scale(self) -> f64 {
        crate::draw::scale_of(self.scene.nodes[self.index].transform)
    }

    /// In pixels.
    pub fn area(self) -> Rect {
        self.scene.extents[self.index]
    }

    pub fn covers(self, pixel: Point) -> bool {
        self.scene.is_on(self.index, pixel)
    }

    /// Itself, and then the groups and symbols around it.
    pub fn lineage(self) -> impl Iterator<Item = Self> {
        self.scene
            .lineage(self.index)
            .filter(move |it| self.scene.is_drawn_object(*it))
            .map(move |it| self.at(it))
    }

    /// Itself, and then all that is in it.
    pub fn parts(self) -> impl Iterator<Item = Self> {
        (self.index..self.scene.nodes[self.index].end)
            .filter(move |it| self.scene.is_drawn_object(*it))
            .map(move |it| self.at(it))
    }

    /// Its own words, or those that show in it, with spaces between them.
    pub fn words(self) -> String {
        let shown = self.parts().filter(|it| it.index == self.index || it.is_visible());
        shown
            .map(|it| it.get(Prop::Text).text().trim())
            .filter(|it| !it.is_empty())
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// The worst mark that is on it, or on any part of it.
    pub fn mark(self) -> Option<Cause> {
        let own = self.index..self.scene.nodes[self.index].end;
        own.filter_map(|it| self.scene.own_cause(it)).max()
    }

    /// Those that its binding of `prop` reads.
    pub fn tags_of(self, prop: Prop) -> Vec<&'a TagPath> {
        let (Scene { bindings, inputs, nodes, .. }, mut tags) = (self.scene, Vec::new());
        let own = bindings[nodes[self.index].bindings.clone()]
            .iter()
            .filter(|it| it.target == Target::Prop(prop));
        for rule in own.flat_map(|it| &it.rule) {
            rule.each_wire(&mut |wire| {
                tags.extend(inputs.position_of(wire).map(|at| &inputs.tag_paths()[at]))
            });
        }
        tags
    }

    /// `facet`, and the arguments of the symbols around it through which it got any of `tags`.
    pub fn spots_reached(self, facet: Facet, tags: &[&TagPath]) -> Vec<Spot> {
        let spot = |it: Self, facet| (it.display().to_owned(), it.object().id, facet);
        let arguments = self.lineage().flat_map(|holder| {
            let is_used = move |argument: &Argument| match argument {
                Argument::Bound(_) => true,
                Argument::Fixed(value) => {
                    let given = self.scene.scope_of(holder.index).path(&value.to_string());
                    given.is_ok_and(|given| tags.iter().any(|tag| tag.is_within(&given)))
                }
            };
            holder
                .object()
                .arguments
                .iter()
                .filter(move |it| is_used(it.1))
                .map(move |it| spot(holder, Facet::Argument(it.0.clone())))
        });
        arguments.chain([spot(self, facet)]).collect()
    }

    /// Places where a hand might click it, the likeliest first.
    pub fn spots(self) -> Vec<Point> {
        let (area, node) = (self.area(), &self.scene.nodes[self.index]);
        let share = |step: u8| (f64::from(step % 7) + 0.5) / 7.0;
        let grid = (0..49).map(|at| {
            Point::new(area.x0 + share(at) * area.width(), area.y0 + share(at / 7) * area.height())
        });
        let line = node
            .figure
            .iter()
            .flat_map(|it| &it.hit.line)
            .flat_map(|(path, _)| path.segments().take(8));
        let all = [area.center()]
            .into_iter()
            .chain(grid)
            .chain(line.map(|piece| node.transform * piece.eval(0.5)));
        all.filter(|pixel| self.parts().any(|part| part.covers(*pixel))).collect()
    }

    fn is_called(self, name: &str) -> bool {
        let object = self.object();
        let has_words = object.name.is_empty()
            && object.kind == Kind::Button
            && self.get(Prop::Text).text() == name;
        object.name == name
            || has_words
            || name.strip_prefix('#').and_then(|id| id.parse().ok()) == Some(object.id.0)
    }

    /// `names` are those of some of its holders, outermost first, and then its own.
    fn is_at(self, names: &[&str]) -> bool {
        let (mut wanted, mut lineage) = (names.iter().rev(), self.lineage());
        wanted.next().zip(lineage.next()).is_some_and(|(name, own)| own.is_called(name))
            && wanted.all(|name| lineage.any(|holder| holder.is_called(name)))
    }

    /// The shortest that [`Scene::named`] finds it by.
    pub fn path(self) -> String {
        let id = |it: Self| format!("#{}", it.object().id);
        let name = |it: Self| {
            let own = [it.object().name.as_str(), it.get(Prop::Text).text()]
                .into_iter()
                .find(|own| !own.is_empty() && it.is_called(own));
            own.filter(|own| !own.contains(['/', '\n'])).map_or(id(it), str::to_owned)
        };
        let symbols = || self.lineage().skip(1).filter(|it| it.object().kind == Kind::Symbol);
        let path = |own: String, holders: Vec<String>| {
            holders.into_iter().rev().chain([own]).collect::<Vec<_>>().join("/")
        };
        let tries = [
            name(self),
            path(name(self), symbols().map(name).collect()),
            path(id(self), symbols().map(name).collect()),
        ];
        let is_right =
            |path: &String| self.scene.named(path).is_ok_and(|found| found.index == self.index);
        tries
            .into_iter()
            .find(is_right)
            .unwrap_or_else(|| path(id(self), symbols().map(id).collect()))
    }
}

impl Scene {
    /// Not the display itself, nor a layer.
    fn is_drawn_object(&self, index: usize) -> bool {
        index > 0 && self.templates.all[self.nodes[index].template].layer().is_none()
    }

    /// Back to front.
    pub fn all_seen(&self) -> impl DoubleEndedIterator<Item = Seen<'_>> {
        (0..self.nodes.len())
            .filter(|it| self.is_drawn_object(*it))
            .map(|index| Seen { scene: self, index })
    }

    pub fn seen(&self, node: NodeId) -> Option<Seen<'_>> {
        self.index_of(node).ok().map(|index| Seen { scene: self, index })
    }

    /// By its name, a button's words or `#id`, after those of any groups and symbols around it, with `/`
    /// between. Of several, it is the one that lies in the fewest symbols.
    pub fn named(&self, path: &str) -> Result<Seen<'_>, String> {
        let names: Vec<_> = path.split('/').collect();
        let depth = |it: &Seen<'_>| {
            it.lineage().skip(1).filter(|it| it.object().kind == Kind::Symbol).count()
        };
        let mut found: Vec<_> =
            self.all_seen().filter(|it| it.is_called(path) || it.is_at(&names)).collect();
        let least = found.iter().map(depth).min();
        found.retain(|it| Some(depth(it)) == least);
        match found[..] {
            [only] => Ok(only),
            [] => {
                let known = self.all_seen().map(|it| it.object().name.as_str());
                let hint = mimic_model::did_you_mean(names[names.len() - 1], known);
                Err(format!("{} has no object {}{hint}", quote(&self.name), quote(path)))
            }
            _ => Err(format!(
                "{} objects are called {}; put the name of a symbol or group in front, or use #id",
                found.len(),
                quote(path)
            )),
        }
    }
}
