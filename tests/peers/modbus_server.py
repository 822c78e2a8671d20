"""A pymodbus server on loopback. Each line of standard input is a JSON order, answered by one line."""

import asyncio
import json
import logging
import sys

from pymodbus import FramerType
from pymodbus.client import ModbusTcpClient
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

# It complains at length when a test cuts a connection on purpose.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

UNIT = 7
READ_FUNCTION = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}


def device(unit):
    def bits():
        return [SimData(0, count=64, values=False, datatype=DataType.BITS)]

    def registers():
        # Register 400 does not exist.
        return [SimData(start, count=400, datatype=DataType.REGISTERS) for start in (0, 401)]

    return SimDevice(unit, simdata=(bits(), bits(), registers(), registers()))


def encode(order):
    if order["table"] in ("coil", "discrete"):
        return [order["value"]]
    kind = ModbusTcpClient.DATATYPE[order.get("type", "UINT16")]
    return ModbusTcpClient.convert_to_registers(order["value"], kind, word_order=order.get("words", "big"))


async def main(port):
    requests = []

    def trace(sending, pdu):
        if not sending:
            requests.append({"function": pdu.function_code, "address": pdu.address, "count": pdu.count})
        return pdu

    def make(order):
        # As on a shared line, a unit that is not there says nothing.
        units = [device(unit) for unit in order.get("units", [UNIT])]
        common = {"trace_pdu": trace, "ignore_missing_devices": "units" in order}
        if "serial" in order:
            return ModbusSerialServer(units, port=order["serial"], baudrate=115200, **common)
        framer = FramerType.RTU if order.get("rtu") else FramerType.SOCKET
        return ModbusTcpServer(units, address=("127.0.0.1", port), framer=framer, **common)

    server = make({})
    while line := await asyncio.to_thread(sys.stdin.readline):
        order, answer = json.loads(line), True
        unit = order.get("unit", UNIT)
        if order["do"] == "carry":
            server = make(order)
        elif order["do"] == "start":
            await server.serve_forever(background=True)
        elif order["do"] == "set":
            await server.async_setValues(unit, READ_FUNCTION[order["table"]], order["address"], encode(order))
        elif order["do"] == "get":
            answer = await server.async_getValues(unit, READ_FUNCTION[order["table"]], order["address"], order["count"])
        else:
            answer = requests
        print(json.dumps(answer), flush=True)


asyncio.run(main(int(sys.argv[1])))
