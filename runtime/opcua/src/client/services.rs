//! Each request with its response, and requests in batches that the server accepts.

use std::sync::atomic::{AtomicUsize, Ordering};

use opcua_core::{RequestMessage, ResponseMessage};
use opcua_types::*;

use super::Client;
use crate::Fault;

/// Whatever the server allows, so that one answer does not take long.
const LARGEST_BATCH: usize = 1000;

pub(super) trait Service: Into<RequestMessage> {
    const NAME: &str;
    type Response;

    fn header(&mut self) -> &mut RequestHeader;

    fn response(message: ResponseMessage) -> Option<Self::Response>;
}

/// A service with one result for each of its items.
pub(super) trait Listing: Service + Clone {
    type Item: Clone;
    type Result;

    fn with(self, items: Vec<Self::Item>) -> Self;

    fn results(response: Self::Response) -> Vec<Self::Result>;
}

macro_rules! services {
    ($($name:ident $request:ident $response:ident $([$items:ident: $item:ty => $result:ty])?;)+) => {$(
        impl Service for $request {
            const NAME: &str = stringify!($name);
            type Response = $response;

            fn header(&mut self) -> &mut RequestHeader {
                &mut self.request_header
            }

            fn response(message: ResponseMessage) -> Option<$response> {
                if let ResponseMessage::$name(response) = message { Some(*response) } else { None }
            }
        }

        $(impl Listing for $request {
            type Item = $item;
            type Result = $result;

            fn with(self, items: Vec<$item>) -> Self {
                Self { $items: Some(items), ..self }
            }

            fn results(response: $response) -> Vec<$result> {
                response.results.unwrap_or_default()
            }
        })?
    )+};
}

services! {
    GetEndpoints GetEndpointsRequest GetEndpointsResponse;
    CreateSession CreateSessionRequest CreateSessionResponse;
    ActivateSession ActivateSessionRequest ActivateSessionResponse;
    CreateSubscription CreateSubscriptionRequest CreateSubscriptionResponse;
    Publish PublishRequest PublishResponse;
    Read ReadRequest ReadResponse [nodes_to_read: ReadValueId => DataValue];
    Write WriteRequest WriteResponse [nodes_to_write: WriteValue => StatusCode];
    Call CallRequest CallResponse [methods_to_call: CallMethodRequest => CallMethodResult];
    Browse BrowseRequest BrowseResponse [nodes_to_browse: BrowseDescription => BrowseResult];
    BrowseNext BrowseNextRequest BrowseNextResponse [continuation_points: ByteString => BrowseResult];
    HistoryRead HistoryReadRequest HistoryReadResponse [nodes_to_read: HistoryReadValueId => HistoryReadResult];
    TranslateBrowsePathsToNodeIds TranslateBrowsePathsToNodeIdsRequest TranslateBrowsePathsToNodeIdsResponse
        [browse_paths: BrowsePath => BrowsePathResult];
    CreateMonitoredItems CreateMonitoredItemsRequest CreateMonitoredItemsResponse
        [items_to_create: MonitoredItemCreateRequest => MonitoredItemCreateResult];
    DeleteMonitoredItems DeleteMonitoredItemsRequest DeleteMonitoredItemsResponse
        [monitored_item_ids: u32 => StatusCode];
}

/// The most items in one request.
pub(super) struct Limit(AtomicUsize);

impl Limit {
    /// A server states 0 for none.
    pub(super) fn stated(most: usize) -> Self {
        Self(if most == 0 { LARGEST_BATCH } else { most.min(LARGEST_BATCH) }.into())
    }

    pub(super) fn get(&self) -> usize {
        self.0.load(Ordering::Relaxed)
    }
}

impl Client {
    async fn ask_all<S: Listing>(
        &self,
        request: S,
        items: Vec<S::Item>,
    ) -> Result<Vec<S::Result>, Fault> {
        let count = items.len();
        let results = S::results(self.channel.ask(request.with(items)).await?);
        if results.len() != count {
            let words = format!(
                "the server answered {} with {} results for {count} items",
                S::NAME,
                results.len()
            );
            return Err(Fault::new(StatusCode::BadUnknownResponse, words));
        }
        Ok(results)
    }

    /// It is sent once.
    pub(super) async fn ask_one<S: Listing>(
        &self,
        request: S,
        item: S::Item,
    ) -> Result<S::Result, Fault> {
        self.ask_all(request, vec![item]).await?.pop().ok_or(StatusCode::BadUnknownResponse.into())
    }

    /// A limit that the server has but does not state is found by halving.
    pub(super) async fn ask_in_batches<S: Listing>(
        &self,
        request: S,
        mut items: &[S::Item],
        limit: &Limit,
    ) -> Result<Vec<S::Result>, Fault> {
        let mut results = Vec::with_capacity(items.len());
        while !items.is_empty() {
            let (batch, rest) = items.split_at(limit.get().min(items.len()));
            match self.ask_all(request.clone(), batch.to_vec()).await {
                Ok(more) => {
                    results.extend(more);
                    items = rest;
                }
                Err(fault)
                    if batch.len() > 1 && self.channel.is_open() && is_too_much(fault.status) =>
                {
                    limit.0.store(batch.len() / 2, Ordering::Relaxed);
                }
                Err(fault) => return Err(fault),
            }
        }
        Ok(results)
    }
}

fn is_too_much(status: StatusCode) -> bool {
    matches!(
        status,
        StatusCode::BadTooManyOperations
            | StatusCode::BadRequestTooLarge
            | StatusCode::BadResponseTooLarge
            | StatusCode::BadEncodingLimitsExceeded
    )
}
