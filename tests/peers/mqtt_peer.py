"""A Sparkplug host or edge node on pysparkplug, and a plain client on paho. One JSON order a line."""

import json
import sys

import pysparkplug as psp
from paho.mqtt import client as paho

PORT = int(sys.argv[1])
HOST = "127.0.0.1"
heard = []
kept = {}


def metric(own):
    return psp.Metric(
        timestamp=own.get("time", psp.get_current_timestamp()),
        name=own.get("name"),
        alias=own.get("alias"),
        datatype=psp.DataType[own["type"]],
        value=own.get("value"),
        is_historical=own.get("historical", False),
    )


def note(message):
    payload = message.payload
    metrics = [payload.bd_seq_metric] if isinstance(payload, psp.NDeath) else payload.metrics
    heard.append(
        {
            "topic": str(message.topic),
            "seq": getattr(payload, "seq", None),
            "live": {own.name or str(own.alias): own.value for own in metrics if not own.is_historical},
            "past": [[own.name, own.value] for own in metrics if own.is_historical],
        }
    )


def obey(node, message):
    """Reports back what is written to the device, but not what is written to the node."""
    note(message)
    if message.topic.device_id:
        named = [psp.Metric(own.timestamp, "Run", own.datatype, value=own.value) for own in message.payload.metrics]
        node.update_device(message.topic.device_id, named)


def send(topic, payload, retain=False):
    kept["plain"].publish(topic, payload, qos=1, retain=retain).wait_for_publish()


def carry_out(order):
    now = psp.get_current_timestamp()
    metrics = tuple(metric(own) for own in order.get("metrics", []))
    match order["do"]:
        case "start":
            plain = kept["plain"] = paho.Client()
            plain.on_message = lambda _, __, own: heard.append(
                {"topic": own.topic, "text": own.payload.decode(errors="replace")}
            )
            plain.connect(HOST, PORT)
            plain.loop_start()
        case "listen":
            kept["plain"].subscribe(order["topic"])
            # The broker has the subscription once it has acknowledged what follows.
            send("ready", "")
        case "publish":
            send(order["topic"], order["text"], order.get("retain", False))
        case "host":
            host = kept["host"] = psp.Client()
            host.subscribe(psp.Topic.from_str("spBv1.0/water/#"), psp.QoS.AT_LEAST_ONCE, lambda _, own: note(own))
            ready = psp.Message(psp.Topic.from_str("spBv1.0/water/NCMD/nobody"), psp.NCmd(now, ()), psp.QoS(0), False)
            host.connect(HOST, port=PORT, callback=lambda own: own.publish(ready))
        case "state":
            send("spBv1.0/STATE/scada", psp.State(order["time"], order["online"]).encode(), retain=True)
        case "command":
            payload = psp.NCmd(now - order.get("age", 0), metrics).encode(include_dtypes=True)
            for _ in range(order.get("times", 1)):
                send("spBv1.0/water/NCMD/north", payload, order.get("retain", False))
        case "retain-birth":
            send("spBv1.0/water/NBIRTH/north", psp.NBirth(now, 0, metrics).encode(), retain=True)
        case "node":
            node = kept["node"] = psp.EdgeNode("water", "north", metrics, cmd_callback=obey)
            node.register(psp.Device("pump", [metric(own) for own in order["pump"]], cmd_callback=obey))
            node.connect(HOST, port=PORT, keepalive=2)
        case "data":
            # EdgeNode.update takes neither a bare alias nor a wrong sequence number.
            node = kept["node"]
            payload = psp.NData(now, node._seq + order.get("skip", 0), metrics)
            node._client.publish(
                psp.Message(psp.Topic.from_str("spBv1.0/water/NDATA/north"), payload, psp.QoS(0), False)
            )
        case "drop-pump":
            kept["node"].deregister("pump")
        case "leave":
            kept["node"].disconnect()
        case "heard":
            return list(heard)
    return True


for line in sys.stdin:
    print(json.dumps(carry_out(json.loads(line))), flush=True)
