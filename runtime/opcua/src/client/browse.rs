//! What a server has under a node.

use std::collections::{HashMap, HashSet};

use mimic_model::TagType;
use mimic_model::device::opcua::Node;
use opcua_types::{
    AttributeId, BrowseDescription, BrowseDirection, BrowseNextRequest, BrowseRequest, DataTypeId,
    DataValue, NodeClass, NodeId, ReferenceDescription, ReferenceTypeId, StatusCode, Variant,
};

use super::nodes::attribute_of;
use super::{Client, Reading};
use crate::Fault;
use crate::values::{tag_type, value_from};

const PAGE: u32 = 1000;
const MOST_CHILDREN: usize = 100_000;
/// A server may give empty pages, but not for ever.
pub(super) const MOST_PAGES: usize = 100_000;
const DEEPEST_TYPE: usize = 12;
const CAN_WRITE: i128 = 2;
const HAS_HISTORY: i128 = 4;

mimic_model::word_enum! {
    Class { Object = "object", Variable = "variable", Method = "method", Other = "other" }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub name: String,
    pub node: Node,
    /// By the URI of its namespace, so that it holds when the server numbers them anew.
    pub lasting: Node,
    pub class: Class,
    /// It only says something about its parent.
    pub is_property: bool,
    pub description: String,
    /// The built-in type behind a variable's own, with `[]` for an array.
    pub data_type: String,
    /// `None` if no tag can hold it.
    pub kind: Option<TagType>,
    pub is_writable: bool,
    pub has_history: bool,
    pub reading: Option<Reading>,
}

impl Client {
    /// All of them, through every continuation point.
    pub(super) async fn references(
        &self,
        node_id: NodeId,
        kind: ReferenceTypeId,
        browse_direction: BrowseDirection,
    ) -> Result<Vec<ReferenceDescription>, Fault> {
        let wanted = BrowseDescription {
            node_id,
            browse_direction,
            reference_type_id: kind.into(),
            include_subtypes: true,
            node_class_mask: 0,
            result_mask: 0x3F,
        };
        let request =
            BrowseRequest { requested_max_references_per_node: PAGE, ..Default::default() };
        let (mut page, mut all) = (self.ask_one(request, wanted).await?, Vec::new());
        for _ in 0..MOST_PAGES {
            if page.status_code.is_bad() {
                return Err(page.status_code.into());
            }
            all.extend(
                page.references.into_iter().flatten().filter(|each| each.node_id.server_index == 0),
            );
            if page.continuation_point.is_null_or_empty() {
                return Ok(all);
            }
            let release_continuation_points = all.len() > MOST_CHILDREN;
            let request = BrowseNextRequest { release_continuation_points, ..Default::default() };
            let next = self.ask_one(request, page.continuation_point).await;
            if release_continuation_points {
                break;
            }
            page = next?;
        }
        Err(Fault::new(
            StatusCode::BadResponseTooLarge,
            format!("it has more than {MOST_CHILDREN} children"),
        ))
    }

    /// The type that a value of `data_type` travels as, or one of the abstract ones.
    pub(super) async fn built_in(&self, mut data_type: NodeId) -> Result<DataTypeId, Fault> {
        for _ in 0..DEEPEST_TYPE {
            match data_type.as_data_type_id() {
                Ok(DataTypeId::Duration) => return Ok(DataTypeId::Double),
                Ok(DataTypeId::UtcTime) => return Ok(DataTypeId::DateTime),
                Ok(known) if known as u32 <= DataTypeId::Enumeration as u32 => return Ok(known),
                _ => {}
            }
            match self
                .references(data_type, ReferenceTypeId::HasSubtype, BrowseDirection::Inverse)
                .await
            {
                Ok(above) if !above.is_empty() => data_type = above[0].node_id.node_id.clone(),
                Err(fault) if !self.is_connected() => return Err(fault),
                _ => break,
            }
        }
        Ok(DataTypeId::BaseDataType)
    }

    /// Without a node, the server's objects.
    pub async fn browse(&self, node: Option<&Node>) -> Result<Vec<Entry>, Fault> {
        let parent = match node {
            Some(node) => self.resolve_one(node).await?,
            None => opcua_types::ObjectId::ObjectsFolder.into(),
        };
        let children = self.references(
            parent.clone(),
            ReferenceTypeId::HierarchicalReferences,
            BrowseDirection::Forward,
        );
        let mut children =
            children.await.map_err(|fault| fault.during(format!("{parent} cannot be browsed")))?;
        let mut seen = HashSet::new();
        children.retain(|child| seen.insert(child.node_id.node_id.clone()));
        let variables = children.iter().filter(|child| child.node_class == NodeClass::Variable);
        let details = [
            AttributeId::Value,
            AttributeId::DataType,
            AttributeId::ValueRank,
            AttributeId::UserAccessLevel,
            AttributeId::Description,
        ];
        let wanted: Vec<_> = variables
            .flat_map(|child| {
                details.map(|detail| attribute_of(child.node_id.node_id.clone(), detail))
            })
            .collect();
        let details = self.attributes(&wanted).await?;
        let (mut details, mut types, mut entries) =
            (details.as_chunks::<5>().0.iter(), HashMap::new(), Vec::new());
        for child in &children {
            let mut entry = self.entry(child);
            if entry.class == Class::Variable
                && let Some(details @ [_, data_type, ..]) = details.next()
            {
                let data_type = type_in(data_type);
                if !types.contains_key(&data_type) {
                    types.insert(data_type.clone(), self.built_in(data_type.clone()).await?);
                }
                entry.describe(details, types[&data_type]);
            }
            entries.push(entry);
        }
        Ok(entries)
    }

    fn entry(&self, child: &ReferenceDescription) -> Entry {
        let [node, lasting] = self.addresses(&child.node_id.node_id);
        let names = [&child.display_name.text, &child.browse_name.name];
        let name = names.into_iter().find(|name| !name.is_empty());
        Entry {
            name: name
                .map_or_else(|| node.to_string(), |name| crate::fault::printable(name.as_ref())),
            node,
            lasting,
            class: match child.node_class {
                NodeClass::Object => Class::Object,
                NodeClass::Variable => Class::Variable,
                NodeClass::Method => Class::Method,
                _ => Class::Other,
            },
            is_property: child.reference_type_id == ReferenceTypeId::HasProperty,
            description: String::new(),
            data_type: String::new(),
            kind: None,
            is_writable: false,
            has_history: false,
            reading: None,
        }
    }
}

/// What the attribute `DataType` says.
pub(super) fn type_in(attribute: &DataValue) -> NodeId {
    match &attribute.value {
        Some(Variant::NodeId(data_type)) => (**data_type).clone(),
        _ => DataTypeId::BaseDataType.into(),
    }
}

/// Where the declared type leaves it open, the present value decides.
pub(super) fn narrowed(declared: DataTypeId, present: &DataValue) -> DataTypeId {
    use DataTypeId::{BaseDataType, Integer, Number, UInteger};
    let own =
        present.value.as_ref().and_then(|value| value.data_type()?.node_id.as_data_type_id().ok());
    own.filter(|_| matches!(declared, BaseDataType | Number | Integer | UInteger))
        .unwrap_or(declared)
}

impl Entry {
    fn describe(
        &mut self,
        [value, _, rank, access, description]: &[DataValue; 5],
        declared: DataTypeId,
    ) {
        let plain = |attribute: &DataValue| attribute.value.as_ref().and_then(value_from);
        let number = |attribute| plain(attribute).and_then(|number| number.as_integer());
        let is_array = match &value.value {
            Some(value) if !value.is_empty() => value.is_array(),
            _ => number(rank).is_some_and(|rank| rank >= 0),
        };
        let (built_in, access) = (narrowed(declared, value), number(access).unwrap_or(0));
        self.data_type = format!("{built_in:?}{}", if is_array { "[]" } else { "" });
        self.kind = tag_type(built_in).filter(|_| !is_array);
        (self.is_writable, self.has_history) = (access & CAN_WRITE != 0, access & HAS_HISTORY != 0);
        self.description = plain(description).map(|text| text.to_string()).unwrap_or_default();
        self.reading = Some(Reading::of(value, None));
    }
}
