"""A pymodbus master on loopback. Each line of standard input is a JSON order, answered by one line."""

import json
import logging
import sys

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


def carry_out(client, order):
    """Gives the values, true for a write, or the exception's number as a text."""
    kind = client.DATATYPE[order.get("type", "UINT16")]
    if order["do"].startswith("read"):
        reply = getattr(client, order["do"])(order["at"], count=order["count"], device_id=order.get("unit", 1))
    elif order["do"] == "write_registers":
        reply = client.write_registers(order["at"], client.convert_to_registers(order["value"], kind))
    else:
        reply = getattr(client, order["do"])(order["at"], order["value"])
    if reply.isError():
        return f"exception {reply.exception_code}"
    if order["do"] in ("read_coils", "read_discrete_inputs"):
        return reply.bits[: order["count"]]
    return client.convert_from_registers(reply.registers, kind) if order["do"].startswith("read") else True


def main(port):
    client = ModbusTcpClient("127.0.0.1", port=port, retries=0, timeout=20)
    for line in sys.stdin:
        order = json.loads(line)
        try:
            answer = order["do"] == "start" or carry_out(client, order)
        except (ModbusException, OSError):
            client.close()
            answer = "no answer"
        print(json.dumps(answer), flush=True)


main(int(sys.argv[1]))
