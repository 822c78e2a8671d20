//! The standard's own nodes: the top folders, the server's object, and the types that ours use.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::LazyLock;

use opcua_types::{
    BuildInfo, DataTypeId, DateTime, ExtensionObject, NodeClass, ObjectId, ObjectTypeId,
    ReferenceTypeId, ServerState, ServerStatusDataType, VariableId, VariableTypeId, Variant,
};

use super::space::NAMESPACE_URI;
use super::{MOST_LONG_OPERATIONS, MOST_OPERATIONS, Server, browse, history, subscriptions};
use crate::{PRODUCT, PRODUCT_URI};

pub(super) struct Standard {
    pub(super) name: String,
    pub(super) class: NodeClass,
    pub(super) parent: Option<(u32, ReferenceTypeId)>,
    /// Of an object or a variable.
    pub(super) definition: Option<u32>,
    pub(super) data_type: DataTypeId,
    pub(super) value: Option<fn(&Server) -> Variant>,
}

#[derive(Default)]
struct Nodes(BTreeMap<u32, Standard>);

impl Nodes {
    /// The name is the last part of the standard's symbol.
    fn add(
        &mut self,
        (id, symbol): (u32, impl Debug),
        class: NodeClass,
        parent: u32,
        by: ReferenceTypeId,
    ) -> &mut Standard {
        let symbol = format!("{symbol:?}");
        let name = symbol.rsplit('_').next().unwrap_or_default();
        let name = name.strip_suffix("Folder").unwrap_or(name).to_owned();
        let parent = (parent != 0).then_some((parent, by));
        let node = Standard {
            name,
            class,
            parent,
            definition: None,
            data_type: DataTypeId::BaseDataType,
            value: None,
        };
        self.0.entry(id).insert_entry(node).into_mut()
    }

    fn objects(&mut self) {
        use ObjectId::*;
        use ReferenceTypeId::{HasComponent, Organizes};
        let mut add = |id: ObjectId, parent: u32, by, definition: ObjectTypeId| {
            self.add((id as u32, id), NodeClass::Object, parent, by).definition =
                Some(definition as u32);
        };
        add(RootFolder, 0, Organizes, ObjectTypeId::FolderType);
        for (parent, folders) in [
            (RootFolder, &[ObjectsFolder, TypesFolder, ViewsFolder][..]),
            (
                TypesFolder,
                &[ObjectTypesFolder, VariableTypesFolder, DataTypesFolder, ReferenceTypesFolder],
            ),
        ] {
            folders
                .iter()
                .for_each(|&id| add(id, parent as u32, Organizes, ObjectTypeId::FolderType));
        }
        add(Server, ObjectsFolder as u32, Organizes, ObjectTypeId::ServerType);
        let capabilities = Server_ServerCapabilities;
        add(capabilities, Server as u32, HasComponent, ObjectTypeId::ServerCapabilitiesType);
        add(
            Server_ServerCapabilities_OperationLimits,
            capabilities as u32,
            HasComponent,
            ObjectTypeId::OperationLimitsType,
        );
        let functions = Server_ServerCapabilities_AggregateFunctions;
        add(functions, capabilities as u32, HasComponent, ObjectTypeId::FolderType);
        for (id, ..) in history::FUNCTIONS {
            add(id, functions as u32, Organizes, ObjectTypeId::AggregateFunctionType);
        }
    }

    fn variable(
        &mut self,
        id: VariableId,
        parent: u32,
        definition: VariableTypeId,
        data_type: DataTypeId,
        value: fn(&Server) -> Variant,
    ) {
        let is_property = definition == VariableTypeId::PropertyType;
        let by =
            if is_property { ReferenceTypeId::HasProperty } else { ReferenceTypeId::HasComponent };
        let node = self.add((id as u32, id), NodeClass::Variable, parent, by);
        (node.definition, node.data_type, node.value) =
            (Some(definition as u32), data_type, Some(value));
    }

    fn status(&mut self) {
        use DataTypeId as Type;
        use VariableId::*;
        use VariableTypeId::{
            BaseDataVariableType as Plain, BuildInfoType, PropertyType, ServerStatusType,
        };
        let (server, status) = (ObjectId::Server as u32, Server_ServerStatus as u32);
        self.variable(Server_ServerArray, server, PropertyType, Type::String, |server| {
            vec![uri(server)].into()
        });
        self.variable(Server_NamespaceArray, server, PropertyType, Type::String, |server| {
            vec!["http://opcfoundation.org/UA/".to_owned(), uri(server), NAMESPACE_URI.to_owned()]
                .into()
        });
        self.variable(Server_ServiceLevel, server, PropertyType, Type::Byte, |_| u8::MAX.into());
        self.variable(Server_Auditing, server, PropertyType, Type::Boolean, |_| false.into());
        self.variable(
            Server_ServerStatus,
            server,
            ServerStatusType,
            Type::ServerStatusDataType,
            |server| {
                ExtensionObject::from_message(ServerStatusDataType {
                    start_time: server.started,
                    current_time: DateTime::now(),
                    state: ServerState::Running,
                    build_info: build_info(),
                    ..Default::default()
                })
                .into()
            },
        );
        self.variable(Server_ServerStatus_StartTime, status, Plain, Type::UtcTime, |server| {
            server.started.into()
        });
        self.variable(Server_ServerStatus_CurrentTime, status, Plain, Type::UtcTime, |_| {
            DateTime::now().into()
        });
        self.variable(Server_ServerStatus_State, status, Plain, Type::ServerState, |_| {
            (ServerState::Running as i32).into()
        });
        self.variable(
            Server_ServerStatus_BuildInfo,
            status,
            BuildInfoType,
            Type::BuildInfo,
            |_| ExtensionObject::from_message(build_info()).into(),
        );
    }

    fn limits(&mut self) {
        use DataTypeId::{UInt16, UInt32};
        use VariableId::*;
        let mut add = |id, parent: ObjectId, data_type, value| {
            self.variable(id, parent as u32, VariableTypeId::PropertyType, data_type, value)
        };
        let (capabilities, limits) = (
            ObjectId::Server_ServerCapabilities,
            ObjectId::Server_ServerCapabilities_OperationLimits,
        );
        add(Server_ServerCapabilities_MaxBrowseContinuationPoints, capabilities, UInt16, |_| {
            (browse::MOST_BOOKMARKS as u16).into()
        });
        add(
            Server_ServerCapabilities_MaxMonitoredItemsPerSubscription,
            capabilities,
            UInt32,
            |_| (subscriptions::MOST_ITEMS as u32).into(),
        );
        for id in [
            Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
            Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
            Server_ServerCapabilities_OperationLimits_MaxNodesPerRegisterNodes,
            Server_ServerCapabilities_OperationLimits_MaxNodesPerTranslateBrowsePathsToNodeIds,
            Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall,
        ] {
            add(id, limits, UInt32, |_| (MOST_OPERATIONS as u32).into());
        }
        for id in [
            Server_ServerCapabilities_OperationLimits_MaxNodesPerBrowse,
            Server_ServerCapabilities_OperationLimits_MaxNodesPerHistoryReadData,
        ] {
            add(id, limits, UInt32, |_| (MOST_LONG_OPERATIONS as u32).into());
        }
    }

    fn types(&mut self) {
        macro_rules! family {
            ($ids:ident, $class:ident, $folder:ident, $top:ident; $($parent:ident: $($child:ident)+;)+) => {
                let (class, folder) = (NodeClass::$class, ObjectId::$folder as u32);
                self.add(($ids::$top as u32, $ids::$top), class, folder, ReferenceTypeId::Organizes);
                $($(self.add(($ids::$child as u32, $ids::$child), class, $ids::$parent as u32, ReferenceTypeId::HasSubtype);)+)+
            };
        }
        family! { ReferenceTypeId, ReferenceType, ReferenceTypesFolder, References;
            References: HierarchicalReferences NonHierarchicalReferences;
            NonHierarchicalReferences: HasTypeDefinition;
            HierarchicalReferences: Organizes HasChild;
            HasChild: HasSubtype Aggregates;
            Aggregates: HasComponent HasProperty;
        }
        family! { ObjectTypeId, ObjectType, ObjectTypesFolder, BaseObjectType;
            BaseObjectType: FolderType ServerType ServerCapabilitiesType AggregateFunctionType;
            FolderType: OperationLimitsType;
        }
        family! { VariableTypeId, VariableType, VariableTypesFolder, BaseVariableType;
            BaseVariableType: BaseDataVariableType PropertyType;
            BaseDataVariableType: ServerStatusType BuildInfoType;
        }
        family! { DataTypeId, DataType, DataTypesFolder, BaseDataType;
            BaseDataType: Boolean Number String DateTime Structure Enumeration;
            Number: Double Integer UInteger;
            Integer: Int64;
            UInteger: Byte UInt16 UInt32;
            DateTime: UtcTime;
            Enumeration: ServerState;
            Structure: Range EUInformation BuildInfo ServerStatusDataType;
        }
    }
}

fn uri(server: &Server) -> String {
    server.description("").application_uri.as_ref().to_owned()
}

fn build_info() -> BuildInfo {
    BuildInfo {
        product_uri: PRODUCT_URI.into(),
        product_name: PRODUCT.into(),
        software_version: env!("CARGO_PKG_VERSION").into(),
        ..Default::default()
    }
}

/// By their numbers.
pub(super) static NODES: LazyLock<BTreeMap<u32, Standard>> = LazyLock::new(|| {
    let mut nodes = Nodes::default();
    nodes.objects();
    nodes.status();
    nodes.limits();
    nodes.types();
    nodes.0
});
