"""A c104 master on loopback. Each line of standard input is a JSON order, answered by one line."""

import json
import sys
import time

import c104

from c104_security import security


def connect(order):
    global client, connection, station
    client = c104.Client(command_timeout_ms=10_000, transport_security=security(order))
    connection = client.add_connection("127.0.0.1", int(sys.argv[1]), c104.Init.MUTED)
    station = connection.add_station(1)
    for first, count, type_id in order["points"]:
        mode = c104.CommandMode.SELECT_AND_EXECUTE if first in order.get("selected", []) else c104.CommandMode.DIRECT
        for address in range(first, first + count):
            station.add_point(address, c104.Type(type_id), command_mode=mode)
    client.start()
    deadline = time.monotonic() + 30
    while not connection.is_connected:
        if time.monotonic() > deadline:
            sys.exit("no connection")
        time.sleep(0.02)
    is_started = connection.unmute()
    # It refuses requests until its own thread has seen the confirmation.
    while connection.is_muted and time.monotonic() < deadline:
        time.sleep(0.02)
    return is_started


def obey(order):
    match order["do"]:
        case "connect":
            return connect(order)
        case "interrogate":
            return connection.interrogation(1)
        case "counters":
            return connection.counter_interrogation(1)
        case "clock":
            return connection.clock_sync(1)
        case "test":
            return connection.test(1)
        case "start":
            return True
    point = station.get_point(order["address"])
    if order["do"] == "command":
        point.value = c104.Double(order["value"]) if point.type.value in (46, 59) else order["value"]
        return point.transmit(c104.Cot.ACTIVATION)
    if order["do"] == "read":
        return point.read()
    value = point.value.value if isinstance(point.value, c104.Double) else float(point.value)
    return [value, point.quality.value]


for line in sys.stdin:
    print(json.dumps(obey(json.loads(line))), flush=True)
client.stop()
