"""Sends Active Sensing on a pseudo-terminal, every so many milliseconds. It shares no code with midicert."""

import os
import select
import sys
import time
import tty


def main(period):
    own_end, port = os.openpty()
    tty.setraw(port)
    print(os.ttyname(port), flush=True)
    due = time.monotonic()
    while True:
        if select.select([own_end], [], [], max(due - time.monotonic(), 0))[0]:
            os.read(own_end, 4096)
        else:
            os.write(own_end, b"\xfe")
            due += period


if __name__ == "__main__":
    main(float(sys.argv[1]) / 1000)
