//! The gate's commands, as writes and calls. Each is sent at most once.

use std::time::Instant;

use mimic_engine::{DeviceCommand, Failure, Outcome};
use mimic_model::Value;
use mimic_model::device::WriteAddress;
use mimic_model::device::opcua::{Argument, Node, Target};
use opcua_types::{
    AttributeId, BrowseDirection, CallMethodRequest, CallRequest, DataTypeId, DataValue, NodeId,
    ReferenceTypeId, StatusCode, Variant, WriteRequest, WriteValue,
};

use super::Client;
use super::browse::{narrowed, type_in};
use super::nodes::{attribute_of, value_of};
use crate::Fault;
use crate::fault::{name_of, plain, printable};
use crate::values::{value_from, variant_as};

fn not_sent(fault: Fault) -> Failure {
    Failure::NotSent(fault.to_string())
}

fn outcome_of(status: StatusCode) -> Outcome {
    match plain(status) {
        status if status.is_good() => Ok(()),
        // The server may have passed it on before this happened.
        StatusCode::BadTimeout
        | StatusCode::BadRequestTimeout
        | StatusCode::BadCommunicationError
        | StatusCode::BadNoCommunication
        | StatusCode::BadInternalError
        | StatusCode::BadUnexpectedError => Err(Failure::Unconfirmed(name_of(status))),
        status if status.is_bad() => Err(Failure::Rejected(name_of(status))),
        status => Err(Failure::Unconfirmed(name_of(status))),
    }
}

fn unconfirmed(fault: Fault) -> Failure {
    Failure::Unconfirmed(fault.to_string())
}

/// Whether a method that takes no value is to be called.
fn is_on(command: &DeviceCommand) -> Result<bool, Failure> {
    if command.is_double_point { command.is_on() } else { Ok(command.raw.is_on()) }
}

fn variant_for(command: &DeviceCommand, kind: DataTypeId) -> Result<Variant, Failure> {
    match kind {
        DataTypeId::Boolean if command.is_double_point => command.is_on().map(Variant::from),
        _ => variant_as(&command.raw, kind).map_err(Failure::BadValue),
    }
}

fn in_time(command: &DeviceCommand) -> Outcome {
    match Instant::now() <= command.send_by {
        true => Ok(()),
        false => Err(Failure::NotSent("the server was busy for too long".to_owned())),
    }
}

impl Client {
    pub(super) async fn carry_out(&self, command: &DeviceCommand) -> Outcome {
        let WriteAddress::OpcUa(target) = &command.address else {
            return Err(Failure::NotSent("the address is not an OPC UA one".to_owned()));
        };
        match &**target {
            Target::Value(node) => self.write(node, command).await,
            Target::Method { method, object, arguments } => {
                self.call(method, object.as_ref(), arguments.as_deref(), command).await
            }
        }
    }

    async fn write(&self, node: &Node, command: &DeviceCommand) -> Outcome {
        let node_id = self.resolve_one(node).await.map_err(not_sent)?;
        let wanted =
            [attribute_of(node_id.clone(), AttributeId::DataType), value_of(node_id.clone())];
        let found = self.attributes(&wanted).await.map_err(not_sent)?;
        if found[0].status().is_bad() {
            return Err(not_sent(Fault::from(found[0].status()).during(node)));
        }
        if found[1].value.as_ref().is_some_and(Variant::is_array) {
            return Err(Failure::BadValue(format!("{node} is an array")));
        }
        let kind = narrowed(self.built_in(type_in(&found[0])).await.map_err(not_sent)?, &found[1]);
        // Many servers refuse a write that has a status or a time.
        let value = DataValue { value: Some(variant_for(command, kind)?), ..DataValue::null() };
        in_time(command)?;
        let write = WriteValue {
            node_id,
            attribute_id: AttributeId::Value as u32,
            value,
            ..Default::default()
        };
        let status = self.ask_one(WriteRequest::default(), write).await.map_err(unconfirmed)?;
        self.traffic.note(0, &format!("Write to {node} as {kind:?}: {}", name_of(status)));
        outcome_of(status)
    }

    async fn owner_of(&self, method: &NodeId) -> Result<NodeId, Fault> {
        let owners = self.references(
            method.clone(),
            ReferenceTypeId::HasComponent,
            BrowseDirection::Inverse,
        );
        match &owners.await.map_err(|fault| fault.during(method))?[..] {
            [only] => Ok(only.node_id.node_id.clone()),
            _ => Err(Fault::local(format!(
                "{method} does not belong to one object; add `on` and the object"
            ))),
        }
    }

    async fn parameters_of(&self, method: &NodeId) -> Result<Vec<DataTypeId>, Fault> {
        let properties =
            self.references(method.clone(), ReferenceTypeId::HasProperty, BrowseDirection::Forward);
        let mut properties = properties.await.map_err(|fault| fault.during(method))?.into_iter();
        let Some(list) = properties.find(|each| each.browse_name.name.as_ref() == "InputArguments")
        else {
            return Ok(Vec::new());
        };
        let (list, mut kinds) = (self.attribute(value_of(list.node_id.node_id)).await?, Vec::new());
        if list.status().is_bad() {
            return Err(Fault::from(list.status()).during("the method's arguments cannot be read"));
        }
        for parameter in list.value.iter().filter_map(Variant::as_array).flatten() {
            let declared = match parameter {
                Variant::ExtensionObject(object) => object.inner_as::<opcua_types::Argument>(),
                _ => None,
            };
            let data_type =
                declared.map_or(DataTypeId::BaseDataType.into(), |own| own.data_type.clone());
            kinds.push(self.built_in(data_type).await?);
        }
        Ok(kinds)
    }

    async fn call(
        &self,
        method: &Node,
        object: Option<&Node>,
        arguments: Option<&[Argument]>,
        command: &DeviceCommand,
    ) -> Outcome {
        let method_id = self.resolve_one(method).await.map_err(not_sent)?;
        let kinds = self.parameters_of(&method_id).await.map_err(not_sent)?;
        let arguments =
            arguments.unwrap_or(if kinds.is_empty() { &[] } else { &[Argument::Value] });
        if arguments.len() != kinds.len() {
            let (wanted, given) = (kinds.len(), arguments.len());
            return Err(Failure::NotSent(format!(
                "{method} takes {wanted} arguments, not {given}; list them after `with`"
            )));
        }
        // Or the end of a pulse, or a button coming up, would call it a second time.
        if !arguments.contains(&Argument::Value) && !is_on(command)? {
            return Ok(());
        }
        let variant = |(argument, kind): (&Argument, DataTypeId)| match argument {
            Argument::Value => variant_for(command, kind),
            Argument::Fixed(text) => variant_as(&Value::from(text.as_str()), kind)
                .map_err(|cause| Failure::NotSent(format!("the argument {text}: {cause}"))),
        };
        let input_arguments =
            Some(arguments.iter().zip(kinds).map(variant).collect::<Result<_, _>>()?);
        let object_id = match object {
            Some(object) => self.resolve_one(object).await,
            None => self.owner_of(&method_id).await,
        };
        let call = CallMethodRequest {
            object_id: object_id.map_err(not_sent)?,
            method_id,
            input_arguments,
        };
        in_time(command)?;
        let result = self.ask_one(CallRequest::default(), call).await.map_err(unconfirmed)?;
        let outputs = result.output_arguments.iter().flatten().filter_map(value_from);
        let outputs: String = outputs.map(|output| format!(", {output}")).collect();
        self.traffic.note(
            0,
            &format!("Call of {method}: {}{}", name_of(result.status_code), printable(&outputs)),
        );
        outcome_of(result.status_code)
    }
}
