"""Run `gaugewatch-edge`, and freeze it after so much processor time, with its stack in a file.

Usage: freezing.py STACK_FILE start|online SECONDS ARGUMENTS...

Processor time passes only while there is work, and the same on a loaded machine. Both signal
handlers are C, so the process stops at any instruction, as within SQLite.
"""

import ctypes
import faulthandler
import os
import signal
import sys

import onnxruntime  # noqa: F401 (so that the time is not spent on importing it)

from gaugewatch_edge.__main__ import main
from gaugewatch_edge.mqtt.reconnector import Reconnector

stack_file, since, seconds = sys.argv[1:4]
del sys.argv[1:4]
succeeded = Reconnector.succeeded


def count_down():
    signal.setitimer(signal.ITIMER_PROF, float(seconds))


def succeed_and_count_down(reconnector):
    succeeded(reconnector)
    count_down()


libc = ctypes.CDLL(None)
libc.signal(signal.SIGPROF, libc.pause)
stack = os.open(stack_file, os.O_WRONLY)
faulthandler.register(signal.SIGPROF, stack, all_threads=False, chain=True)
if since == "start":
    count_down()
else:
    Reconnector.succeeded = succeed_and_count_down
main()
