"""Opens a port, changes its settings, sends every byte value and expects them back.

Usage: pyserial_client.py URL
"""

import sys

import serial


def main(url: str) -> None:
    with serial.serial_for_url(url, timeout=30) as port:
        port.baudrate = 57600
        port.parity = serial.PARITY_ODD
        port.stopbits = serial.STOPBITS_TWO
        port.dtr = not port.cts
        port.reset_input_buffer()
        port.reset_output_buffer()
        port.write(bytes(range(256)))
        print("came back unchanged:", port.read(256) == bytes(range(256)))


if __name__ == "__main__":
    main(sys.argv[1])
