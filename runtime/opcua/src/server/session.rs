//! The services of a client that has logged on.

use std::sync::Arc;

use mimic_engine::Identity;
use opcua_core::{RequestMessage, ResponseMessage};
use opcua_types::{
    CancelResponse, RegisterNodesResponse, ResponseHeader, ServiceFault, StatusCode,
    TimestampsToReturn, UnregisterNodesResponse,
};
use tokio::sync::OwnedSemaphorePermit;
use tokio::task::JoinSet;

use super::browse::Bookmarks;
use super::log_on::Peer;
use super::space::Space;
use super::subscriptions::Subscriptions;
use super::writing::Writer;
use super::{MOST_LONG_OPERATIONS, MOST_OPERATIONS, Server, history, listed, results};
use crate::Fault;
use crate::values::stamped;

/// Writes and reads of the history that are not answered yet.
const MOST_UNDER_WAY: usize = 64;

pub(super) struct Session {
    server: Arc<Server>,
    number: u32,
    /// `None` is anonymous.
    pub(super) user: Option<Identity>,
    bookmarks: Bookmarks,
    subscriptions: Subscriptions,
    writer: Writer,
    under_way: JoinSet<(u32, ResponseMessage)>,
    /// So that one client's history takes one thread.
    history_turn: Arc<tokio::sync::Mutex<()>>,
    _seat: OwnedSemaphorePermit,
}

impl Session {
    pub(super) fn new(
        server: Arc<Server>,
        number: u32,
        peer: &Peer,
        user: Option<Identity>,
    ) -> Result<Self, StatusCode> {
        Ok(Self {
            _seat: server
                .seats
                .clone()
                .try_acquire_owned()
                .map_err(|_| StatusCode::BadTooManySessions)?,
            writer: Writer::new(server.clone(), number, server.origin(peer)),
            server,
            number,
            user,
            bookmarks: Bookmarks::default(),
            subscriptions: Subscriptions::default(),
            under_way: JoinSet::new(),
            history_turn: Arc::default(),
        })
    }

    pub(super) fn check_user(&self) -> Result<(), Fault> {
        let project = self.server.plant()?.project();
        match self.user.as_ref().filter(|user| !project.users.contains_key(&user.name)) {
            Some(user) => Err(Fault::new(
                StatusCode::BadUserAccessDenied,
                format!("{} is no longer a user", user.name),
            )),
            None => Ok(()),
        }
    }

    pub(super) fn is_subscribed(&self) -> bool {
        !self.subscriptions.is_empty()
    }

    fn space(&self) -> Result<Space, StatusCode> {
        Space::now(&self.server, self.user.as_ref())
    }

    pub(super) fn tick(&mut self) -> Result<(), StatusCode> {
        let mut space = self.space()?;
        self.subscriptions.tick(&mut space);
        Ok(())
    }

    pub(super) fn next_publication(&mut self) -> Option<(u32, ResponseMessage)> {
        let (request, response, count) = self.subscriptions.next_publication()?;
        if count > 0 {
            self.server.port.count_values(count);
            self.server.port.traffic.note(self.number, &format!("Published: {count} changed"));
        }
        Some((request, response))
    }

    /// Safe to cancel.
    pub(super) async fn finished(&mut self) -> (u32, ResponseMessage) {
        loop {
            match self.under_way.join_next().await {
                Some(Ok(answer)) => return answer,
                Some(Err(_)) => {}
                None => std::future::pending().await,
            }
        }
    }

    /// `None` if the answer comes later.
    pub(super) fn respond(
        &mut self,
        request: u32,
        message: RequestMessage,
    ) -> Result<Option<ResponseMessage>, StatusCode> {
        let (header, space) = (message.request_header().clone(), self.space()?);
        let response_header = ResponseHeader::new_good(&header);
        Ok(Some(match message {
            RequestMessage::Read(asked)
                if asked.timestamps_to_return == TimestampsToReturn::Invalid =>
            {
                return Err(StatusCode::BadTimestampsToReturnInvalid);
            }
            RequestMessage::Read(asked) => {
                let wanted = listed(asked.nodes_to_read, MOST_OPERATIONS)?;
                self.server.port.count_values(wanted.len());
                let values =
                    wanted.iter().map(|each| stamped(space.read(each), asked.timestamps_to_return));
                results!(ReadResponse, header, values.collect())
            }
            RequestMessage::Browse(asked) if !asked.view.view_id.is_null() => {
                return Err(StatusCode::BadViewIdUnknown);
            }
            RequestMessage::Browse(asked) => {
                let (wanted, most) = (
                    listed(asked.nodes_to_browse, MOST_LONG_OPERATIONS)?,
                    asked.requested_max_references_per_node,
                );
                results!(BrowseResponse, header, self.bookmarks.browse(&space, &wanted, most))
            }
            RequestMessage::BrowseNext(asked) => {
                let points = listed(asked.continuation_points, MOST_LONG_OPERATIONS)?;
                let pages = points
                    .iter()
                    .map(|point| self.bookmarks.go_on(point, asked.release_continuation_points));
                results!(BrowseNextResponse, header, pages.collect())
            }
            RequestMessage::TranslateBrowsePathsToNodeIds(asked) => {
                let paths = listed(asked.browse_paths, MOST_OPERATIONS)?;
                results!(
                    TranslateBrowsePathsToNodeIdsResponse,
                    header,
                    paths.iter().map(|path| space.follow(path)).collect()
                )
            }
            RequestMessage::RegisterNodes(asked) => {
                let registered_node_ids = Some(listed(asked.nodes_to_register, MOST_OPERATIONS)?);
                RegisterNodesResponse { response_header, registered_node_ids }.into()
            }
            RequestMessage::UnregisterNodes(_) => {
                UnregisterNodesResponse { response_header }.into()
            }
            RequestMessage::Cancel(_) => CancelResponse { response_header, cancel_count: 0 }.into(),
            RequestMessage::Write(_) | RequestMessage::HistoryRead(_)
                if self.under_way.len() >= MOST_UNDER_WAY =>
            {
                return Err(StatusCode::BadTooManyOperations);
            }
            RequestMessage::Write(asked) => {
                let writes = listed(asked.nodes_to_write, MOST_OPERATIONS)?;
                let done = self.writer.write(writes, self.user.clone(), header.timeout_hint);
                self.under_way
                    .spawn(async move { (request, results!(WriteResponse, header, done.await)) });
                return Ok(None);
            }
            RequestMessage::HistoryRead(asked) => {
                let turn = self.history_turn.clone();
                self.under_way.spawn(async move {
                    let _turn = turn.lock().await;
                    let read =
                        tokio::task::spawn_blocking(move || history::read(&space, *asked)).await;
                    match read.unwrap_or(Err(StatusCode::BadInternalError)) {
                        Ok(pages) => (request, results!(HistoryReadResponse, header, pages)),
                        Err(status) => (request, ServiceFault::new(&header, status).into()),
                    }
                });
                return Ok(None);
            }
            other => return self.subscriptions.respond(&space, request, other),
        }))
    }
}
