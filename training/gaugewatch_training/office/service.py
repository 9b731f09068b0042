"""Put the office's parts together, and run them in one process."""

import logging
import secrets
import time
from contextlib import ExitStack
from typing import Self

from gaugewatch_edge.daemon.systemd import Systemd
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_training.web.guards import LOOPBACK, is_loopback
from gaugewatch_training.web.server import WebServer

from .collecting.collector import Collector
from .config import OfficeConfig
from .database.accounts import has_accounts
from .database.opening import open_database
from .folder import StateFolder
from .pages.application import make_application
from .pages.models import MOST_UPLOAD_BYTES
from .pages.parts import Parts
from .work.jobs import Jobs

log = logging.getLogger(__name__)

_FIRST_TRY_SECONDS = 5.0
_NEEDS_TLS = (
    "put a proxy with TLS in front and name it as `url`, or passwords will cross the network in "
    "the clear"
)


class Office:
    """Serves its pages within its `with` block, and collects while `run` runs."""

    def __init__(self, config: OfficeConfig, worker: str) -> None:
        """`worker` is the module that carries out a task."""
        self._config, self._worker = config, worker
        self._systemd = Systemd()
        self._stopping = False

    def __enter__(self) -> Self:
        config, folder = self._config, StateFolder(self._config)
        with ExitStack() as stack:
            stack.enter_context(folder.claim())
            key, engine = folder.signing_key(), open_database(config, migrate=True)
            stack.callback(engine.dispose)
            with engine.connect() as connection:
                token = None if has_accounts(connection) else self._token()
            if not (is_loopback(config.host) or (config.origin or "").startswith("https:")):
                log.warning("host %s: %s", config.host, _NEEDS_TLS)
            self._collector = Collector(config, engine, key, folder.client_id())
            stack.callback(self._collector.hang_up)
            self._jobs = Jobs(folder.path / "work", self._worker)
            stack.callback(self._jobs.stop)
            parts = Parts(config, engine, folder, key, self._collector, self._jobs, token)
            app = make_application(parts)
            # So that whatever is published once the pages answer is collected.
            self._try_the_broker()
            remedy = "set another `host` or `port` in office.yaml"
            stack.enter_context(WebServer(app, config.host, config.port, remedy, MOST_UPLOAD_BYTES))
            host = f"[{config.host}]" if ":" in config.host else config.host
            self.address = f"{config.origin or f'http://{host}:{config.port}'}/"
            self.address += f"?token={token}" if token else ""
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._systemd.send("STOPPING=1")
        self._stack.close()

    def stop(self) -> None:
        """Ask `run` to return. Safe in a signal handler."""
        self._stopping = True

    def run(self) -> None:
        """Collect until stopped."""
        self._systemd.send("READY=1")
        said = None
        while not self._stopping:
            self._collector.turn()
            self._jobs.tend()
            self._systemd.feed_watchdog()
            if (status := self._collector.problem or "collecting") != said:
                self._systemd.send(f"STATUS={(said := status)}")

    def _token(self) -> str:
        """With no accounts, the office is for this computer alone."""
        config = self._config
        if config.url or not is_loopback(config.host):
            setting = f"url {config.url}" if config.url else f"host {config.host}"
            raise GaugewatchError(
                f"{setting}: the office holds the fleet's signing key, so it stays on {LOOPBACK} "
                "until it has accounts. Run `gaugewatch account add NAME --role operate`, and "
                f"{_NEEDS_TLS}"
            )
        return secrets.token_urlsafe(24)

    def _try_the_broker(self) -> None:
        collector, deadline = self._collector, time.monotonic() + _FIRST_TRY_SECONDS
        while not (collector.online_since or collector.problem) and time.monotonic() < deadline:
            collector.turn()
