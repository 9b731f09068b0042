"""Run a Flask application on Waitress."""

import logging
import socket
import threading
from types import TracebackType
from typing import Any, Self

from flask import Flask
from waitress.server import create_server

from gaugewatch_edge.errors import GaugewatchError

MOST_BODY_BYTES = 262_144  # room for a selection of some thousand faults

_ROOM_TO_REFUSE = 3 * MOST_BODY_BYTES  # the application explains; Waitress would only hang up
_THREADS = 8
_FINISHING_SECONDS = 30


class WebServer:
    """Takes its port when it is made, and answers from another thread within its `with` block.

    No request is logged, as an address may hold a token.
    """

    def __init__(
        self, app: Flask, host: str, port: int, remedy: str, most_bytes: int = MOST_BODY_BYTES
    ) -> None:
        """`remedy` is what to tell the user if the port cannot be had.

        `most_bytes` is the largest body that a route may allow itself.
        """
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._listener = socket.create_server((host, port), family=family)
        except (OSError, UnicodeError) as error:
            cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
            raise GaugewatchError(f"port {port}: cannot be used: {cause}; {remedy}") from None
        self.port: int = self._listener.getsockname()[1]
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        app.config["MAX_CONTENT_LENGTH"] = MOST_BODY_BYTES
        self._channels: dict[int, Any] = {}
        self._server: Any = create_server(
            app,
            self._channels,
            sockets=[self._listener],
            threads=_THREADS,
            ident="gaugewatch",
            max_request_body_size=most_bytes + _ROOM_TO_REFUSE,
            asyncore_use_poll=True,
        )
        self._thread = threading.Thread(target=self._server.run, daemon=True)
        self._waking = threading.Lock()

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(
        self, _: type[BaseException] | None, __: BaseException | None, ___: TracebackType | None
    ) -> None:
        """A request that is being answered is finished first."""
        self._server.task_dispatcher.shutdown(timeout=_FINISHING_SECONDS)
        with self._waking:
            self._server.trigger.pull_trigger(self._hang_up)
        self._thread.join(_FINISHING_SECONDS)

    def _hang_up(self) -> None:
        # A request may have woken the loop first. Its pipe must stay open for the waking above.
        with self._waking:
            for channel in list(self._channels.values()):
                channel.close()
