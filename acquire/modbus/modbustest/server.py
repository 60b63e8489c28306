"""Serves units 1 and 2 with pymodbus, whose own encoder lays the values out.

Usage: server.py rtu PORT | tcp NUMBER | rtu-over-tcp NUMBER. It prints a line for each request.
"""
import asyncio
import sys

from pymodbus.datastore import ModbusServerContext, ModbusSlaveContext, ModbusSparseDataBlock
from pymodbus.framer.rtu_framer import ModbusRtuFramer
from pymodbus.framer.socket_framer import ModbusSocketFramer
from pymodbus.payload import BinaryPayloadBuilder
from pymodbus.server.async_io import ModbusSerialServer, ModbusTcpServer


class Block(ModbusSparseDataBlock):
    def getValues(self, address, count=1):
        print("read", address, count, flush=True)
        if address == 900:
            raise RuntimeError("which the server reports as its own failure")
        return super().getValues(address, count)


def unit(number):
    holding = {900: 0, 500: 0x8000}
    # High or low word first, and within a word high or low byte first.
    for start, words, order in (0, ">", ">"), (100, "<", ">"), (200, ">", "<"), (300, "<", "<"):
        values = BinaryPayloadBuilder(byteorder=order, wordorder=words)
        values.add_32bit_float(238.25)
        values.add_32bit_int(-70000)
        values.add_32bit_uint(4000000001)
        values.add_16bit_int(-1234)
        values.add_16bit_uint(65000)
        values.add_64bit_float(-0.1)
        values.add_64bit_int(-5000000001)
        values.add_64bit_uint(6000000001)
        holding.update(enumerate(values.to_registers(), start))
    inputs = {address: 1000 * number + address for address in range(300)}
    return ModbusSlaveContext(hr=Block(holding), ir=Block(inputs), zero_mode=True)


async def serve(kind, place):
    units = ModbusServerContext({1: unit(1), 2: unit(2)}, single=False)
    if kind == "rtu":
        server = ModbusSerialServer(units, ModbusRtuFramer, port=place, baudrate=19200, ignore_missing_slaves=True)
        await server.start()
        running = asyncio.create_task(server.serve_forever())
    else:
        framer = ModbusSocketFramer if kind == "tcp" else ModbusRtuFramer
        server = ModbusTcpServer(units, framer, address=("127.0.0.1", int(place)), ignore_missing_slaves=True, allow_reuse_address=True)
        running = asyncio.create_task(server.serve_forever())
        await server.serving
    print("ready", flush=True)
    await running


asyncio.run(serve(*sys.argv[1:]))
