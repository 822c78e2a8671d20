//! Trends, plots and lists. The scene gives their place, and a station draws their data there.

use std::collections::BTreeMap;

use kurbo::Rect;
use mimic_model::chart::listed_tags;
use mimic_model::display::{Kind, Listing, Prop};
use mimic_model::expr::Resolved;
use mimic_model::{Color, TagPath, Value};

use super::{NodeId, Scene};

/// What one is to show, with its bindings and parameters worked out.
#[derive(Clone, Debug, PartialEq)]
pub struct Inset {
    pub kind: Kind,
    pub chart: String,
    pub pens: Result<Vec<TagPath>, String>,
    pub span_s: f64,
    pub shows: Listing,
    pub filter: String,
    /// For a query: those of its display, and `argument`.
    pub parameters: BTreeMap<String, Value>,
}

pub struct PlacedInset {
    pub node: NodeId,
    /// In pixels.
    pub area: Rect,
    pub title: String,
    pub fill: Color,
    pub inset: Inset,
}

impl Scene {
    /// Those that show, back to front.
    pub fn insets(&self) -> Vec<PlacedInset> {
        let shows = |&&index: &&usize| self.is_inset(index) && self.nodes[index].is_visible;
        self.tended.iter().filter(shows).map(|&index| self.inset(index)).collect()
    }

    fn inset(&self, index: usize) -> PlacedInset {
        let (node, props, scope) = (&self.nodes[index], self.props(index), self.scope_of(index));
        let parameters = scope.parameters().iter().filter_map(|(name, given)| match given {
            Resolved::Path(path) => Some((name.clone(), path.as_str().into())),
            Resolved::Value(value) => Some((name.clone(), value.clone())),
            _ => None,
        });
        let argument = ("argument".to_owned(), props.text(Prop::QueryArgument).into());
        let inset = Inset {
            kind: props.object.kind,
            chart: props.text(Prop::Chart).to_owned(),
            pens: self.listed_tags(self.id_of(index), props.text(Prop::Pens)),
            span_s: props.number(Prop::SpanSeconds),
            shows: props.choice(Prop::Shows),
            filter: props.text(Prop::Filter).to_owned(),
            parameters: parameters.chain([argument]).collect(),
        };
        PlacedInset {
            node: self.id_of(index),
            area: node.transform.transform_rect_bbox(node.frame),
            title: props.text(Prop::Text).to_owned(),
            fill: props.color(Prop::Fill),
            inset,
        }
    }

    /// The tags of `{/a} {./b}`, as an object sees them.
    pub fn listed_tags(&self, node: NodeId, list: &str) -> Result<Vec<TagPath>, String> {
        listed_tags(list)?.into_iter().map(|tag| self.tag_path(node, tag)).collect()
    }
}
