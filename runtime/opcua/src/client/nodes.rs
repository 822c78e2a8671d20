//! From addresses to the server's nodes, and reading them.

use mimic_model::Sample;
use mimic_model::device::opcua::{self, Identifier, Namespace, Node, Source};
use opcua_types::{
    AttributeId, BrowsePath, ByteString, DataValue, Guid, NodeId, QualifiedName, ReadRequest,
    ReadValueId, ReferenceTypeId, RelativePath, RelativePathElement, StatusCode,
    TimestampsToReturn, TranslateBrowsePathsToNodeIdsRequest,
};

use super::Client;
use crate::Fault;
use crate::fault::name_of;
use crate::values::{only, sample_from};

#[derive(Clone, Debug, PartialEq)]
pub struct Reading {
    pub sample: Sample,
    /// As the standard names it.
    pub status: String,
}

impl Reading {
    pub(super) fn of(data: &DataValue, element: Option<u32>) -> Self {
        Self { sample: sample_from(data, element), status: name_of(data.status()) }
    }
}

pub(super) fn attribute_of(node_id: NodeId, attribute: AttributeId) -> ReadValueId {
    ReadValueId { node_id, attribute_id: attribute as u32, ..Default::default() }
}

pub(super) fn value_of(node: NodeId) -> ReadValueId {
    attribute_of(node, AttributeId::Value)
}

fn reading() -> ReadRequest {
    ReadRequest { timestamps_to_return: TimestampsToReturn::Both, ..Default::default() }
}

fn path(starting_node: NodeId, steps: &[(u16, String)]) -> BrowsePath {
    let step = |(namespace, name): &(u16, String)| RelativePathElement {
        reference_type_id: ReferenceTypeId::HierarchicalReferences.into(),
        is_inverse: false,
        include_subtypes: true,
        target_name: QualifiedName::new(*namespace, name.as_str()),
    };
    let elements = Some(steps.iter().map(step).collect());
    BrowsePath { starting_node, relative_path: RelativePath { elements } }
}

impl Client {
    fn node_id(&self, id: &opcua::NodeId) -> Option<NodeId> {
        let namespace = match &id.namespace {
            Namespace::Index(index) => *index,
            Namespace::Uri(uri) => {
                self.namespaces.iter().position(|own| own == uri)?.try_into().ok()?
            }
        };
        Some(match &id.identifier {
            Identifier::Number(number) => NodeId::new(namespace, *number),
            Identifier::Text(text) => NodeId::new(namespace, text.clone()),
            Identifier::Guid(guid) => NodeId::new(namespace, guid.parse::<Guid>().ok()?),
            Identifier::Base64(bytes) => NodeId::new(namespace, ByteString::from_base64(bytes)?),
        })
    }

    /// With the namespace's index, and with its URI.
    pub(super) fn addresses(&self, node: &NodeId) -> [Node; 2] {
        let identifier = match &node.identifier {
            opcua_types::Identifier::Numeric(number) => Identifier::Number(*number),
            opcua_types::Identifier::String(text) => Identifier::Text(text.as_ref().to_owned()),
            opcua_types::Identifier::Guid(guid) => Identifier::Guid(guid.to_string()),
            opcua_types::Identifier::ByteString(bytes) => Identifier::Base64(bytes.as_base64()),
        };
        let index = Namespace::Index(node.namespace);
        let uri = self
            .namespaces
            .get(usize::from(node.namespace))
            .filter(|uri| node.namespace > 0 && !uri.is_empty());
        [index.clone(), uri.map_or(index, |uri| Namespace::Uri(uri.clone()))].map(|namespace| {
            Node {
                start: opcua::NodeId { namespace, identifier: identifier.clone() },
                steps: Vec::new(),
            }
        })
    }

    /// `None` for what the server is known not to have.
    pub(super) async fn resolve(&self, nodes: &[&Node]) -> Result<Vec<Option<NodeId>>, Fault> {
        let mut ids: Vec<_> = nodes.iter().map(|node| self.node_id(&node.start)).collect();
        let with_steps = (0..nodes.len()).filter(|&at| !nodes[at].steps.is_empty());
        let (places, paths): (Vec<_>, Vec<_>) = with_steps
            .filter_map(|at| Some((at, path(ids[at].clone()?, &nodes[at].steps))))
            .unzip();
        let request = TranslateBrowsePathsToNodeIdsRequest::default();
        let results = match self.ask_in_batches(request, &paths, &self.limits.translate).await {
            Err(fault) if fault.status == StatusCode::BadServiceUnsupported => {
                vec![Default::default(); paths.len()]
            }
            results => results?,
        };
        for (at, result) in places.into_iter().zip(results) {
            let targets =
                result.targets.filter(|_| result.status_code.is_good()).unwrap_or_default();
            ids[at] = match (&targets[..], &nodes[at].start.identifier) {
                ([only], _) if only.target_id.server_index == 0 => {
                    Some(only.target_id.node_id.clone())
                }
                // What looked like steps may be part of a name.
                ([], Identifier::Text(_)) => {
                    nodes[at].to_string().parse().ok().and_then(|id| self.node_id(&id))
                }
                _ => None,
            };
        }
        Ok(ids)
    }

    pub(super) async fn resolve_one(&self, node: &Node) -> Result<NodeId, Fault> {
        let id = self.resolve(&[node]).await?.pop().flatten();
        id.ok_or_else(|| {
            Fault::new(StatusCode::BadNodeIdUnknown, format!("the server has no node {node}"))
        })
    }

    pub(super) async fn attribute(&self, wanted: ReadValueId) -> Result<DataValue, Fault> {
        self.ask_one(reading(), wanted).await
    }

    pub(super) async fn attributes(&self, wanted: &[ReadValueId]) -> Result<Vec<DataValue>, Fault> {
        self.ask_in_batches(reading(), wanted, &self.limits.read).await
    }

    pub async fn read(&self, sources: &[Source]) -> Result<Vec<Reading>, Fault> {
        let ids =
            self.resolve(&sources.iter().map(|source| &source.node).collect::<Vec<_>>()).await?;
        let wanted: Vec<_> = ids.iter().flatten().cloned().map(value_of).collect();
        let mut values = self.attributes(&wanted).await?.into_iter();
        let reading = |(id, source): (Option<NodeId>, &Source)| {
            let data = id.and_then(|_| values.next());
            Reading::of(&data.unwrap_or_else(|| only(StatusCode::BadNodeIdUnknown)), source.element)
        };
        Ok(ids.into_iter().zip(sources).map(reading).collect())
    }
}
