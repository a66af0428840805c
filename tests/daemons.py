"""Starts servers on loopback, and stops them."""

import socket
import subprocess
import time
from contextlib import suppress

import psutil

QUICK_START = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return str(probe.getsockname()[1])


def started(stack, command, **options):
    process = psutil.Popen(list(map(str, command)), stderr=subprocess.STDOUT, text=True, **options)

    def stop():
        with suppress(psutil.NoSuchProcess):
            for each in [*process.children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    each.kill()
        process.communicate()

    stack.callback(stop)
    return process


def wait_for(log, phrase):
    deadline = time.monotonic() + 120
    while phrase not in log.read_text():
        assert time.monotonic() < deadline, log.read_text()
        time.sleep(0.2)
