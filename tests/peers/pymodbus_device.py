"""Serves unit 1 with pymodbus. Input register n holds 1000 + n, and odd discrete inputs are on.

Usage: pymodbus_device.py rtu|ascii|tcp PATH|PORT
"""

import asyncio
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.server.async_io import ModbusSerialServer, ModbusTcpServer
from pymodbus.transaction import ModbusAsciiFramer, ModbusRtuFramer, ModbusSocketFramer

FRAMERS = {"rtu": ModbusRtuFramer, "ascii": ModbusAsciiFramer, "tcp": ModbusSocketFramer}


async def main(framing: str, place: str) -> None:
    unit = ModbusSlaveContext(
        co=ModbusSequentialDataBlock(0, [False] * 200),
        di=ModbusSequentialDataBlock(0, [False, True] * 100),
        hr=ModbusSequentialDataBlock(0, [0] * 200),
        ir=ModbusSequentialDataBlock(0, list(range(1000, 1200))),
        zero_mode=True)
    context = ModbusServerContext(slaves={1: unit}, single=False)
    if place.isdigit():
        server = ModbusTcpServer(
            context, FRAMERS[framing], address=("127.0.0.1", int(place)), allow_reuse_address=True)
        serving = asyncio.create_task(server.serve_forever())
        await server.serving
    else:
        server = ModbusSerialServer(context, FRAMERS[framing], port=place, baudrate=115200)
        await server.start()
        serving = asyncio.create_task(asyncio.Event().wait())
    print("ready")
    await serving


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
