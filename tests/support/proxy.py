"""A TCP proxy on loopback whose open links can be made to stall."""

import socket
import threading
from contextlib import suppress


class Proxy:
    def __init__(self, target):
        self._target = target
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._links = []
        threading.Thread(target=self._accept, daemon=True).start()

    def stall(self):
        """From now on the open links swallow everything, and stay open."""
        for *_, stalled in self._links:
            stalled.set()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                try:
                    far = socket.create_connection(("127.0.0.1", self._target))
                except OSError:
                    near.close()
                    continue
                self._links.append((near, far, stalled := threading.Event()))
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._pump, args=(*ends, stalled), daemon=True).start()

    def _pump(self, source, sink, stalled):
        with suppress(OSError):
            while data := source.recv(65_536):
                if not stalled.is_set():
                    sink.sendall(data)
        if not stalled.is_set():
            with suppress(OSError):
                sink.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for link in (self._listener, *(end for pair in self._links for end in pair[:2])):
            with suppress(OSError):
                link.shutdown(socket.SHUT_RDWR)
            link.close()
