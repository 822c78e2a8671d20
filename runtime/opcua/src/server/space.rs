//! The nodes and their attributes. They are worked out from the project as it is, so nothing lags behind a save.

use std::ops::Bound::{Included, Unbounded};
use std::sync::Arc;

use mimic_engine::{Identity, Plant};
use mimic_model::{Project, Sample, Tag, TagPath, TagType};
use opcua_types::{
    AttributeId, DataTypeId, DataValue, DateTime, EUInformation, ExtensionObject, Identifier,
    LocalizedText, NodeClass, NodeId, NumericRange, ObjectTypeId, QualifiedName, Range,
    ReadValueId, StatusCode, VariableTypeId, Variant,
};

use super::Server;
use super::standard::{NODES, Standard};
use crate::values::{data_of, only};

pub(super) const NAMESPACE: u16 = 2;
pub(super) const NAMESPACE_URI: &str = "urn:mimicboard:tags";
pub(super) const TOP_FOLDER: &str = "Tags";
/// The bits of an access level.
const READ: u8 = 1;
const WRITE: u8 = 2;
const READ_HISTORY: u8 = 4;

/// As one user sees it, at one moment.
pub(super) struct Space {
    server: Arc<Server>,
    pub(super) plant: Arc<dyn Plant>,
    pub(super) project: Arc<Project>,
    pub(super) user: Option<Identity>,
}

mimic_model::word_enum! {
    Property { Range = "EURange", Unit = "EngineeringUnits" }
}

#[derive(Clone)]
pub(super) enum Place {
    Standard(u32, &'static Standard),
    Folder(TagPath),
    Tag(TagPath, Tag),
    Property(TagPath, Tag, Property),
}

impl Property {
    pub(super) fn of(self, tag: &Tag) -> Option<Variant> {
        let object = match self {
            Self::Range => ExtensionObject::from_message(Range { low: tag.min?, high: tag.max? }),
            Self::Unit if tag.unit.is_empty() => return None,
            Self::Unit => ExtensionObject::from_message(EUInformation {
                unit_id: -1,
                display_name: tag.unit.as_str().into(),
                ..Default::default()
            }),
        };
        Some(object.into())
    }
}

impl Place {
    pub(super) fn standard(id: u32) -> Option<Self> {
        NODES.get(&id).map(|node| Self::Standard(id, node))
    }

    /// No tag path has braces.
    pub(super) fn id(&self) -> NodeId {
        match self {
            Self::Standard(id, _) => NodeId::new(0, *id),
            Self::Folder(path) | Self::Tag(path, _) => NodeId::new(NAMESPACE, path.to_string()),
            Self::Property(path, _, property) => {
                NodeId::new(NAMESPACE, format!("{path}{{{property}}}"))
            }
        }
    }

    pub(super) fn name(&self) -> QualifiedName {
        match self {
            Self::Standard(_, node) => QualifiedName::new(0, node.name.as_str()),
            Self::Folder(path) if path.is_root() => QualifiedName::new(NAMESPACE, TOP_FOLDER),
            Self::Folder(path) | Self::Tag(path, _) => QualifiedName::new(NAMESPACE, path.name()),
            Self::Property(.., property) => QualifiedName::new(0, property.word()),
        }
    }

    pub(super) fn title(&self) -> LocalizedText {
        self.name().name.as_ref().into()
    }

    pub(super) fn class(&self) -> NodeClass {
        match self {
            Self::Standard(_, node) => node.class,
            Self::Folder(_) => NodeClass::Object,
            Self::Tag(..) | Self::Property(..) => NodeClass::Variable,
        }
    }

    pub(super) fn definition(&self) -> Option<u32> {
        match self {
            Self::Standard(_, node) => node.definition,
            Self::Folder(_) => Some(ObjectTypeId::FolderType as u32),
            Self::Tag(..) => Some(VariableTypeId::BaseDataVariableType as u32),
            Self::Property(..) => Some(VariableTypeId::PropertyType as u32),
        }
    }

    fn data_type(&self) -> DataTypeId {
        match self {
            Self::Standard(_, node) => node.data_type,
            Self::Folder(_) => DataTypeId::BaseDataType,
            Self::Property(.., Property::Range) => DataTypeId::Range,
            Self::Property(.., Property::Unit) => DataTypeId::EUInformation,
            Self::Tag(_, tag) => match tag.kind {
                TagType::Bool => DataTypeId::Boolean,
                TagType::Int => DataTypeId::Int64,
                TagType::Float => DataTypeId::Double,
                TagType::Text => DataTypeId::String,
                TagType::Time => DataTypeId::DateTime,
            },
        }
    }
}

pub(super) fn in_range(data: DataValue, range: &NumericRange) -> DataValue {
    match &data.value {
        Some(value) if *range != NumericRange::None => {
            match value.is_array().then(|| value.range_of(range)) {
                Some(Ok(part)) => DataValue { value: Some(part), ..data },
                _ => only(StatusCode::BadIndexRangeNoData),
            }
        }
        _ => data,
    }
}

impl Space {
    pub(super) fn now(server: &Arc<Server>, user: Option<&Identity>) -> Result<Self, StatusCode> {
        let plant = server.plant()?;
        Ok(Self { server: server.clone(), project: plant.project(), plant, user: user.cloned() })
    }

    /// The first tag whose path is `from` or later.
    pub(super) fn next_tag(&self, from: &str) -> Option<&TagPath> {
        self.project.tags.range::<str, _>((Included(from), Unbounded)).next().map(|(path, _)| path)
    }

    pub(super) fn at(&self, path: TagPath) -> Option<Place> {
        let inside = format!("{path}/");
        match self.project.tags.get(&path) {
            _ if path.is_root() => Some(Place::Folder(path)),
            Some(tag) => Some(Place::Tag(path, tag.clone())),
            None => self
                .next_tag(&inside)
                .filter(|next| next.as_str().starts_with(&inside))
                .map(|_| Place::Folder(path)),
        }
    }

    pub(super) fn find(&self, id: &NodeId) -> Option<Place> {
        let text = match (id.namespace, &id.identifier) {
            (0, Identifier::Numeric(number)) => return Place::standard(*number),
            (NAMESPACE, Identifier::String(text)) => text.as_ref(),
            _ => return None,
        };
        let Some((path, name)) = text.strip_suffix('}').and_then(|text| text.split_once('{'))
        else {
            return self.at(text.parse().ok()?);
        };
        let (path, tag) = self.project.tags.get_key_value(path)?;
        let property =
            name.parse().ok().filter(|property: &Property| property.of(tag).is_some())?;
        Some(Place::Property(path.clone(), tag.clone(), property))
    }

    /// What a client may know of a tag's sample.
    pub(super) fn shown(&self, path: &TagPath, sample: &Sample) -> DataValue {
        match self.project.tags.get(path) {
            None => only(StatusCode::BadNodeIdUnknown),
            Some(tag) if tag.secret => only(StatusCode::BadNotReadable),
            Some(_) => data_of(sample),
        }
    }

    pub(super) fn read(&self, wanted: &ReadValueId) -> DataValue {
        let Some(place) = self.find(&wanted.node_id) else {
            return only(StatusCode::BadNodeIdUnknown);
        };
        let data = match (AttributeId::from_u32(wanted.attribute_id), &place) {
            (Ok(AttributeId::Value), Place::Tag(path, _)) => {
                self.shown(path, &self.plant.read(path).unwrap_or(Sample::UNKNOWN))
            }
            (attribute, _) => {
                match attribute.ok().and_then(|attribute| self.attribute(&place, attribute)) {
                    None => only(StatusCode::BadAttributeIdInvalid),
                    value => DataValue {
                        value,
                        source_timestamp: (wanted.attribute_id == AttributeId::Value as u32)
                            .then(DateTime::now),
                        ..only(StatusCode::Good)
                    },
                }
            }
        };
        in_range(data, &wanted.index_range)
    }

    fn may_operate(&self, path: &TagPath) -> bool {
        let user = self.user.as_ref().and_then(|user| self.project.users.get_key_value(&user.name));
        user.is_some_and(|(name, user)| {
            self.project.settings.access.may_operate(name, user.role, path).is_ok()
        })
    }

    fn attribute(&self, place: &Place, attribute: AttributeId) -> Option<Variant> {
        use NodeClass::{Object, ReferenceType, Variable, VariableType};
        let tag = if let Place::Tag(path, tag) = place { Some((path, tag)) } else { None };
        let value = || match place {
            Place::Standard(_, node) => node.value.map(|value| value(&self.server)),
            Place::Property(_, tag, property) => property.of(tag),
            _ => None,
        };
        let access = |is_for_user: bool| {
            tag.map_or(READ, |(path, tag)| {
                let can_write =
                    tag.is_writable() && !tag.indirect && (!is_for_user || self.may_operate(path));
                let reading = if tag.log { READ | READ_HISTORY } else { READ };
                (if tag.secret { 0 } else { reading }) | (if can_write { WRITE } else { 0 })
            })
        };
        let is_array = || value().is_some_and(|value| value.is_array());
        Some(match (attribute, place.class()) {
            (AttributeId::NodeId, _) => place.id().into(),
            (AttributeId::NodeClass, class) => (class as i32).into(),
            (AttributeId::BrowseName, _) => place.name().into(),
            (AttributeId::DisplayName, _) => place.title().into(),
            (AttributeId::Description, _) => {
                LocalizedText::from(tag.map_or("", |(_, tag)| &tag.description)).into()
            }
            (AttributeId::WriteMask | AttributeId::UserWriteMask, _) => 0_u32.into(),
            (AttributeId::EventNotifier, Object) => 0_u8.into(),
            (AttributeId::Value, Variable) => value()?,
            (AttributeId::DataType, Variable | VariableType) => {
                NodeId::from(place.data_type()).into()
            }
            (AttributeId::ValueRank, Variable) => (if is_array() { 1 } else { -1 }).into(),
            (AttributeId::ValueRank, VariableType) => (-2).into(),
            (AttributeId::ArrayDimensions, Variable) if is_array() => vec![0_u32].into(),
            (AttributeId::ArrayDimensions, Variable) => Variant::Empty,
            (AttributeId::AccessLevel, Variable) => access(false).into(),
            (AttributeId::UserAccessLevel, Variable) => access(true).into(),
            (AttributeId::MinimumSamplingInterval, Variable) => super::items::SHORTEST_MS.into(),
            (AttributeId::Historizing, Variable) => tag.is_some_and(|(_, tag)| tag.log).into(),
            (AttributeId::IsAbstract, class) if class != Object && class != Variable => {
                is_abstract(place).into()
            }
            (AttributeId::Symmetric, ReferenceType) => false.into(),
            _ => return None,
        })
    }
}

fn is_abstract(place: &Place) -> bool {
    let name = place.name().name;
    name.as_ref().ends_with("References")
        || [
            "HasChild",
            "Aggregates",
            "BaseVariableType",
            "BaseDataType",
            "Number",
            "Integer",
            "UInteger",
            "Structure",
            "Enumeration",
        ]
        .contains(&name.as_ref())
}
