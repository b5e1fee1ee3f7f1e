"""Joins a bus through python-can, and sends back each frame with its identifier raised by one.

Usage: python_can_client.py socketcand|slcan PORT COUNT
"""

import sys

import can


def open_bus(dialect: str, port: int) -> can.BusABC:
    if dialect == "socketcand":
        return can.Bus(interface="socketcand", channel="can", host="127.0.0.1", port=port)
    return can.Bus(interface="slcan", channel=f"socket://127.0.0.1:{port}", bitrate=1000000,
                   sleep_after_open=0)


def main(dialect: str, port: int, count: int) -> None:
    bus = open_bus(dialect, port)
    bus.send(can.Message(arbitration_id=0x7FF, is_extended_id=False))
    for _ in range(count):
        message = bus.recv(30)
        if message is None:
            sys.exit("a frame is missing")
        message.arbitration_id += 1
        bus.send(message)
    # The last frame says that the others have arrived, so that closing cannot lose any.
    bus.recv(30)
    bus.shutdown()


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
