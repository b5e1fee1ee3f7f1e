"""Uses every function of an image unit through pymodbus, and prints what comes back.

Usage: pymodbus_client.py PORT
"""

import sys

from pymodbus.client import ModbusTcpClient
from pymodbus.mei_message import ReadDeviceInformationRequest
from pymodbus.register_read_message import ReadWriteMultipleRegistersRequest
from pymodbus.register_write_message import MaskWriteRegisterRequest


def main(port: int) -> None:
    client = ModbusTcpClient("127.0.0.1", port=port, timeout=30)
    client.connect()
    client.write_registers(0, [0x1234, 0x5678], slave=1)
    client.write_register(2, 0x0012, slave=1)
    client.execute(MaskWriteRegisterRequest(2, 0x00F2, 0x0025, unit=1))
    print("registers", client.read_holding_registers(0, 3, slave=1).registers)
    client.write_coils(48, [True, False, True], slave=1)
    client.write_coil(51, True, slave=1)
    print("coils", client.read_coils(48, 4, slave=1).bits[:4])
    both = ReadWriteMultipleRegistersRequest(
        read_address=0, read_count=2, write_address=1, write_registers=[7], unit=1)
    print("both", client.execute(both).registers)
    print("inputs", client.read_input_registers(100, 2, slave=1).registers,
          client.read_discrete_inputs(1600, 1, slave=1).bits[:1])
    print("vendor", client.execute(ReadDeviceInformationRequest(unit=1)).information[0].decode())
    print("exception", client.read_holding_registers(60000, 1, slave=1).exception_code)


if __name__ == "__main__":
    main(int(sys.argv[1]))
