"""An asyncua client of a server on loopback."""

import asyncio
import sys
from datetime import datetime

from asyncua import Client, ua
from asyncua.crypto import security_policies

from opcua_common import certificate, obey

URI = "urn:peer:client"


def shown(data):
    return [data.Value.Value if data.Value else None, data.StatusCode.name]


def time(text):
    return datetime.fromisoformat(text) if text else ua.get_win_epoch()


class Peer:
    def __init__(self, port):
        self.url, self.client, self.changes = f"opc.tcp://127.0.0.1:{port}", None, {}

    async def start(self):
        pass

    async def endpoints(self):
        offered = await Client(self.url).connect_and_get_server_endpoints()
        return [f"{each.SecurityMode.name} {each.SecurityPolicyUri.split('#')[1]}" for each in offered]

    async def connect(self, folder, user=None, password="", policy="Basic256Sha256", mode="SignAndEncrypt", renew=0):
        if self.client:
            await self.client.disconnect()
        self.client, self.changes, client = None, {}, Client(self.url, timeout=60, watchdog_intervall=60)
        client.application_uri = URI
        client.secure_channel_timeout = renew or client.secure_channel_timeout
        if user:
            client.set_user(user)
            client.set_password(password)
        if policy:
            files = await certificate(folder, "client", URI)
            kind = getattr(security_policies, f"SecurityPolicy{policy}")
            await client.set_security(kind, *files, mode=ua.MessageSecurityMode[mode])
        await client.connect()
        self.client = client
        return "Good"

    def node(self, path):
        return self.client.get_node(ua.NodeId(path, 2))

    async def read(self, paths, attribute="Value"):
        values = await self.client.read_attributes([self.node(path) for path in paths], ua.AttributeIds[attribute])
        return [shown(data) for data in values]

    async def write(self, path, value, kind):
        await self.node(path).write_value(ua.Variant(value, ua.VariantType[kind]))
        return "Good"

    async def write_all(self, paths, values):
        results = await self.client.write_values([self.node(path) for path in paths], values, False)
        return sorted({result.name for result in results})

    async def children(self, names):
        node = await self.client.nodes.root.get_child(["0:Objects", *names])
        return [each.BrowseName.Name for each in await node.get_children_descriptions()]

    async def describe(self, path):
        node = self.node(path)
        span = await (await node.get_child("0:EURange")).read_value()
        unit = await (await node.get_child("0:EngineeringUnits")).read_value()
        kind, text = await node.read_data_type_as_variant_type(), await node.read_description()
        return [kind.name, text.Text, span.Low, span.High, unit.DisplayName.Text, await node.get_path(as_string=True)]

    async def subscribe(self, paths, deadband=0):
        subscription, nodes = await self.client.create_subscription(50, self), [self.node(path) for path in paths]
        if deadband:
            return await subscription.deadband_monitor(nodes, deadband, queuesize=10)
        return len(await subscription.subscribe_data_change(nodes, queuesize=10))

    def datachange_notification(self, node, value, data):
        self.changes.setdefault(node.nodeid.Identifier, []).append(shown(data.monitored_item.Value))

    def status_change_notification(self, change):
        pass

    async def heard(self, path):
        return self.changes.get(path, [])

    async def total(self):
        """How many values are good, and their sum."""
        latest = [changes[-1][0] for changes in self.changes.values() if changes[-1][1] == "Good"]
        return [len(latest), sum(latest)]

    async def pages(self, path, details):
        wanted, pages = ua.HistoryReadValueId(self.node(path).nodeid), []
        while True:
            (page,) = await self.client.uaclient.history_read(
                ua.HistoryReadParameters(details, ReleaseContinuationPoints=False, NodesToRead=[wanted])
            )
            page.StatusCode.check()
            pages.append(
                [
                    data.Value.Value if data.StatusCode.is_good() else data.StatusCode.name
                    for data in page.HistoryData.DataValues
                ]
            )
            wanted.ContinuationPoint = page.ContinuationPoint
            if not page.ContinuationPoint:
                return pages

    async def raw(self, path, start, end, most, bounds=False):
        return await self.pages(path, ua.ReadRawModifiedDetails(False, time(start), time(end), most, bounds))

    async def processed(self, path, start, end, name):
        function = ua.NodeId(getattr(ua.ObjectIds, f"AggregateFunction_{name}"))
        return await self.pages(path, ua.ReadProcessedDetails(time(start), time(end), 0, [function]))

    async def at(self, path, times):
        return await self.pages(path, ua.ReadAtTimeDetails([time(each) for each in times]))


asyncio.run(obey(Peer(int(sys.argv[1]))))
