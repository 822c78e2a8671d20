"""An opendnp3 outstation on loopback or a serial port. Each line of input is a JSON order, answered by one line."""

import json
import os
import socket
import sys
import traceback

import opendnp3 as dnp

KINDS = {
    "binary": dnp.Binary,
    "double": dnp.DoubleBitBinary,
    "counter": dnp.Counter,
    "analog": dnp.Analog,
    "binary-output": dnp.BinaryOutputStatus,
    "analog-output": dnp.AnalogOutputStatus,
}
LOCAL_OUTPUT = 7
heard = []


class Commands(dnp.ICommandHandler):
    def Begin(self):
        pass

    def End(self):
        pass

    def Select(self, command, index):
        return self.note("select", command, index)

    def Operate(self, command, index, updates, how):
        return self.note(how.name, command, index)

    def note(self, step, command, index):
        if isinstance(command, dnp.ControlRelayOutputBlock):
            words = f"{command.opType.name} {command.tcc.name} {command.onTimeMS}"
        else:
            words = f"{type(command).__name__} {command.value}"
        heard.append(f"command {step} {index} {words}")
        return dnp.CommandStatus.LOCAL if index == LOCAL_OUTPUT else dnp.CommandStatus.SUCCESS


class Application(dnp.IOutstationApplication):
    needs_time = True

    def Now(self):
        return dnp.DNPTime(1_767_225_600_123)

    def SupportsWriteAbsoluteTime(self):
        return True

    def WriteAbsoluteTime(self, time):
        heard.append(f"time {time.msSinceEpoch}")
        self.needs_time = False
        return True

    def GetApplicationIIN(self):
        indications = dnp.ApplicationIIN()
        indications.needTime = self.needs_time
        return indications

    def OnConfirmProcessed(self, is_unsolicited, *waiting):
        heard.append("confirmed unsolicited" if is_unsolicited else "confirmed")


class Listener(dnp.IChannelListener):
    def OnStateChange(self, state):
        pass


def configuration(order):
    database = dnp.DatabaseConfig(order.get("points", 10))
    stack = dnp.OutstationStackConfig(database)
    stack.outstation.eventBufferConfig = dnp.EventBufferConfig.AllTypes(order.get("events", 100))
    stack.outstation.params.allowUnsolicited = order.get("unsolicited", True)
    stack.link.LocalAddr, stack.link.RemoteAddr = 10, 1
    return stack


def open_channel(manager, order, port, listener):
    silent = dnp.LogLevels(0)
    if "serial" in order:
        settings = dnp.SerialSettings()
        settings.deviceName = order["serial"]
        return manager.AddSerial("line", silent, dnp.ChannelRetry.Default(), settings, listener)
    endpoint = dnp.IPEndpoint("127.0.0.1", port)
    return manager.AddTCPServer("line", silent, dnp.ServerAcceptMode.CloseExisting, endpoint, listener)


def updates(order):
    builder = dnp.UpdateBuilder()
    for index in range(order["index"], order["index"] + order.get("count", 1)):
        point = KINDS[order["kind"]](dnp.DoubleBit(order["value"]) if order["kind"] == "double" else order["value"])
        # A state is in the top bits of its flags.
        point.flags = dnp.Flags(order.get("flags", 1) | point.flags.value & 0xC0)
        point.time = dnp.DNPTime(order.get("time", 0))
        builder.Update(point, index)
        if order.get("freeze"):
            builder.FreezeCounter(index, False)
    return builder.Build()


def checked(block):
    check = 0
    for byte in block:
        check ^= byte
        for _ in range(8):
            check = check >> 1 ^ (0xA6BC if check & 1 else 0)
    return block + (check ^ 0xFFFF).to_bytes(2, "little")


def answer_to_read(port, group, variation):
    """The outstation's first solicited frame. These bindings cannot choose the variations that a class gives."""
    request = bytes([0xC0, 0xC0, 1, group, variation, 6])
    with socket.create_connection(("127.0.0.1", port), timeout=30) as link, link.makefile("rb") as reader:
        link.sendall(checked(bytes([5, 0x64, 5 + len(request), 0xC4, 10, 0, 1, 0])) + checked(request))
        header = reader.read(10)
        size = header[2] - 5
        return (header + reader.read(size + 2 * -(-size // 16))).hex()


def main(port):
    manager, listener, commands, application = dnp.DNP3Manager(1), Listener(), Commands(), Application()
    for line in sys.stdin:
        order, answer = json.loads(line), True
        if order["do"] == "make":
            channel = open_channel(manager, order, port, listener)
            outstation = channel.AddOutstation("outstation", commands, application, configuration(order))
        elif order["do"] == "start":
            outstation.Enable()
        elif order["do"] == "set":
            outstation.Apply(updates(order))
        elif order["do"] == "read":
            answer = answer_to_read(port, order["group"], order["variation"])
        elif order["do"] == "claim restart":
            outstation.SetRestartIIN()
        else:
            answer = heard
        print(json.dumps(answer), flush=True)


# With the library's thread running, an ordinary exit hangs.
try:
    main(int(sys.argv[1]))
finally:
    if sys.exc_info()[0]:
        traceback.print_exc()
    os._exit(0)
