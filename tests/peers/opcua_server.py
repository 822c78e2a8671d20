"""An asyncua server on loopback. It holds clients to its limits, and gives references and history in pages."""

import asyncio
import sys
from datetime import UTC, datetime, timedelta

from asyncua import Server, ua
from asyncua.common.connection import SecureConnection
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.history import HistoryDict
from asyncua.server.internal_session import InternalSession
from asyncua.server.uaprocessor import UaProcessor
from asyncua.ua.ua_binary import struct_from_binary

from opcua_common import certificate, obey, status

URI = "urn:peer:server"
NAMESPACE = "urn:peer:plant"
SOURCE_TIME = datetime(2026, 3, 1, 8, tzinfo=UTC)
# Stated, but for the last.
MOST = {"read": 400, "create_monitored_items": 300, "translate_browsepaths_to_nodeids": 2}
MOST_IN_SUBSCRIPTION = 2000
PAGE = 700
KINDS = ua.VariantType


def node_id(name):
    return ua.NodeId(name, 2)


def wrap(name, wrapper):
    inner = getattr(InternalSession, name)
    setattr(InternalSession, name, lambda session, asked, *more: wrapper(lambda: inner(session, asked, *more), asked))


class Peer:
    def __init__(self, port):
        self.server, self.port = Server(user_manager=self), port
        self.log, self.too_large, self.bookmarks, self.next_write = [], [], {}, None

    def get_user(self, iserver, username=None, password=None, certificate=None):
        known = (username, password) in [("anna", "pa55 wörd"), (None, None)]
        return User(role=UserRole.User) if known else None

    async def setup(self, folder, policies, items=0, anonymous=False, name="server"):
        server = self.server
        await server.init()
        await server.set_application_uri(URI)
        server.set_endpoint(f"opc.tcp://127.0.0.1:{self.port}")
        server.set_security_policy([ua.SecurityPolicyType[policy] for policy in policies])
        server.set_identity_tokens([ua.AnonymousIdentityToken if anonymous else ua.UserNameIdentityToken])
        files = await certificate(folder, name, URI)
        await server.load_certificate(files[0])
        await server.load_private_key(files[1])
        await server.register_namespace(NAMESPACE)
        await self.build_plant()
        await self.build_many(items)
        await self.record()
        await self.restrict()

    async def variable(self, parent, name, value, kind, identifier=None):
        node = await parent.add_variable(node_id(identifier or name), f"2:{name}", value, kind)
        await node.set_writable(name != "Locked")
        await self.set(identifier or name, value)
        return node

    async def build_plant(self):
        objects = self.server.nodes.objects
        await self.variable(objects, "Level", 2.5, KINDS.Double)
        for name, value, kind in [
            ("Count", 7, KINDS.Int16),
            ("Name", "Süd", KINDS.String),
            ("Locked", 1, KINDS.Byte),
            ("Levels", [1.5, 2.5], KINDS.Double),
            ("Big", 2**64 - 1, KINDS.UInt64),
            ("When", SOURCE_TIME, KINDS.DateTime),
        ]:
            await self.variable(objects, name, value, kind)
        for name in ["Pump1", "Pump2"]:
            pump = await objects.add_object(node_id(name), f"2:{name}")
            await self.variable(pump, "Running", False, KINDS.Boolean, f"{name}.Running")
            await self.variable(pump, "Speed", 0.1, KINDS.Float, f"{name}.Speed")
        for name, kinds in [("Start", []), ("Dose", [KINDS.UInt16, KINDS.Double, KINDS.String])]:

            async def method(parent, *arguments, name=name):
                self.log.append([name, parent.Identifier, *([each.VariantType.name, each.Value] for each in arguments)])
                return [ua.Variant("done")]

            await pump.add_method(node_id(name), f"2:{name}", method, kinds, [KINDS.String])

    async def build_many(self, count):
        folder = await self.server.nodes.objects.add_folder(node_id("Many"), "2:Many")
        # In folders of their own, since asyncua takes ever longer to add a child.
        for index in range(count):
            if index % 1000 == 0:
                group = await folder.add_folder(node_id(f"Group{index // 1000}"), f"2:Group{index // 1000}")
            await group.add_variable(node_id(f"v{index}"), f"2:v{index}", index, KINDS.Int32)
        self.count = count

    async def record(self):
        storage = HistoryDict(max_history_data_response_size=100)
        self.server.iserver.history_manager.set_storage(storage)
        await storage.new_historized_node(node_id("Level"), None)
        for minute in range(250):
            time = SOURCE_TIME + timedelta(minutes=minute)
            await storage.save_node_value(node_id("Level"), ua.DataValue(float(minute), SourceTimestamp=time))

    async def restrict(self):
        ids = ua.ObjectIds
        for node, most in [
            (ids.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead, MOST["read"]),
            (ids.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall, MOST["create_monitored_items"]),
        ]:
            await self.server.write_attribute_value(ua.NodeId(node), ua.DataValue(ua.Variant(most, KINDS.UInt32)))
        for name, most in MOST.items():

            async def limited(inner, asked, name=name, most=most):
                if len(getattr(asked, "NodesToRead", None) or getattr(asked, "ItemsToCreate", asked)) > most:
                    self.too_large.append(name)
                    raise ServiceError(ua.StatusCodes.BadTooManyOperations)
                return await inner()

            wrap(name, limited)
        wrap("create_monitored_items", self.with_room)
        wrap("browse", self.first_page)
        self.teach_browse_next()
        wrap("write", self.noted_write)
        wrap("history_read", self.aggregated)

    def subscriptions(self):
        return self.server.iserver.subscription_service.subscriptions

    async def with_room(self, inner, asked):
        held = len(self.subscriptions()[asked.SubscriptionId].monitored_item_srv._monitored_items)
        room, count = MOST_IN_SUBSCRIPTION - held, len(asked.ItemsToCreate)
        asked.ItemsToCreate = asked.ItemsToCreate[:room]
        refused = ua.MonitoredItemCreateResult(status("BadTooManyMonitoredItems"))
        return (await inner() if room else []) + [refused] * (count - room)

    def page(self, result):
        if len(result.References) > PAGE:
            result.ContinuationPoint = b"%d" % len(self.bookmarks)
            self.bookmarks[result.ContinuationPoint] = result.References[PAGE:]
            result.References = result.References[:PAGE]
        return result

    async def first_page(self, inner, asked):
        return [self.page(result) for result in await inner()]

    def teach_browse_next(self):
        """asyncua's server lacks that service."""
        inner = UaProcessor._process_message

        async def process(processor, kind, header, sequence, body):
            if kind != ua.NodeId(ua.ObjectIds.BrowseNextRequest_Encoding_DefaultBinary):
                return await inner(processor, kind, header, sequence, body)
            points, response = (
                struct_from_binary(ua.BrowseNextParameters, body).ContinuationPoints,
                ua.BrowseNextResponse(),
            )
            response.Parameters.Results = [self.page(ua.BrowseResult(References=self.bookmarks[at])) for at in points]
            processor.send_response(header.RequestHandle, sequence, response)
            return True

        UaProcessor._process_message = process

    async def noted_write(self, inner, asked):
        # The server writes its own status this way too.
        if asked.NodesToWrite[0].NodeId.NamespaceIndex == 0:
            return await inner()
        for each in asked.NodesToWrite:
            self.log.append([each.NodeId.Identifier, each.Value.Value.VariantType.name, each.Value.Value.Value])
        delay, self.next_write = self.next_write, None
        await asyncio.sleep(delay or 0)
        return await inner()

    async def aggregated(self, inner, asked):
        """asyncua has no aggregates, so this only shows what was asked for, an interval to a page."""
        details = asked.HistoryReadDetails
        if not isinstance(details, ua.ReadProcessedDetails):
            return await inner()
        page = int(asked.NodesToRead[0].ContinuationPoint or 0)
        step = timedelta(milliseconds=details.ProcessingInterval)
        start, name = details.StartTime + page * step, ua.ObjectIdNames[details.AggregateType[0].Identifier]
        point = b"%d" % (page + 1) if start + step < details.EndTime else None
        data = ua.HistoryData([ua.DataValue(name, SourceTimestamp=start)])
        return [ua.HistoryReadResult(ContinuationPoint=point, HistoryData=data)]

    async def start(self):
        await self.server.start()

    async def set(self, name, value, quality="Good"):
        kind = await self.server.get_node(node_id(name)).read_data_type_as_variant_type()
        data = ua.DataValue(ua.Variant(value, kind), status(quality), SourceTimestamp=SOURCE_TIME)
        await self.server.write_attribute_value(node_id(name), data)

    async def shift(self, by):
        for index in range(self.count):
            await self.server.write_attribute_value(
                node_id(f"v{index}"), ua.DataValue(ua.Variant(index + by, KINDS.Int32))
            )

    async def state(self, number):
        data = ua.DataValue(ua.Variant(number, KINDS.Int32))
        await self.server.write_attribute_value(ua.NodeId(ua.ObjectIds.Server_ServerStatus_State), data)

    async def lifetime(self, milliseconds):
        """Of each secure channel's token, whatever the client asks for."""
        inner = SecureConnection.open

        def shortened(connection, asked, server):
            asked.RequestedLifetime = milliseconds
            self.log.append(asked.RequestType.name)
            return inner(connection, asked, server)

        SecureConnection.open = shortened

    async def delay(self, seconds):
        self.next_write = seconds

    async def monitored(self):
        return [len(each.monitored_item_srv._monitored_items) for each in self.subscriptions().values()]

    async def heard(self):
        return self.log

    async def refused(self):
        return sorted(set(self.too_large))


asyncio.run(obey(Peer(int(sys.argv[1]))))
