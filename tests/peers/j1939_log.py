"""Records a candump log of two can-j1939 stations. cantools encodes their messages from a DBC file.

Each line of standard input is a JSON order, answered by one line.
"""

import json
import sys
import time

import can
import cantools
import j1939

ENGINE, DISPLAY = 1, 40


def station(address):
    unit = j1939.ElectronicControlUnit()
    unit.connect(interface="virtual", channel="can0")
    name = j1939.Name(arbitrary_address_capable=0, identity_number=address)
    application = j1939.ControllerApplication(name, address, bypass_address_claim=True)
    unit.add_ca(controller_application=application)
    application.start()
    return unit, application


def record(order):
    database, bus = cantools.database.load_file(order["dbc"]), can.Bus(interface="virtual", channel="can0")
    (engine_unit, engine), (display_unit, display) = station(ENGINE), station(DISPLAY)
    arrived = []
    display.subscribe(lambda priority, pgn, source, stamp, data: arrived.append(pgn))
    for count, (name, signals) in enumerate(order["messages"], 1):
        message = database.get_message_by_name(name)
        data = list(message.encode(signals, padding=True, strict=False))
        high, low = message.frame_id >> 16 & 0xFF, message.frame_id >> 8 & 0xFF
        engine.send_pgn(0, high, low if high >= 240 else DISPLAY, 6, data)
        while len(arrived) < count:
            time.sleep(0.01)
    with can.CanutilsLogWriter(order["log"], channel="can0") as log:
        while frame := bus.recv(0):
            log.on_message_received(frame)
    for unit in (engine_unit, display_unit):
        unit.stop()
        unit.disconnect()
    bus.shutdown()
    return True


for line in sys.stdin:
    order = json.loads(line)
    print(json.dumps(order["do"] == "start" or record(order)), flush=True)
