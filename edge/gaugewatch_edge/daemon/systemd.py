"""Tell systemd how the service is doing (sd_notify). Does nothing outside systemd."""

import os
import socket
import time
from contextlib import suppress


class Systemd:
    """The service manager, as it is reached through $NOTIFY_SOCKET."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._every = int(os.environ.get("WATCHDOG_USEC", 0)) / 4e6 if ours else 0.0
        self._fed = float("-inf")

    def send(self, *lines: str) -> None:
        """Send assignments such as READY=1."""
        if not self._address:
            return
        text = "\n".join(line.replace("\n", " ") for line in lines)
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            link.sendto(text.encode(errors="replace"), self._address)

    def reloading(self) -> None:
        """Say that a reload has begun; READY=1 says that it is over."""
        self.send("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def feed_watchdog(self) -> None:
        """Call once in each turn of the loop."""
        if self._every and time.monotonic() - self._fed >= self._every:
            self._fed = time.monotonic()
            self.send("WATCHDOG=1")
