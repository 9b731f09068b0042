"""`notify`: the notifier. It is imported on use, so that a gateway carries none of it."""

import logging
import signal
import sqlite3
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from ..daemon.logs import start_logging
from ..errors import GaugewatchError
from ..text import printable

if TYPE_CHECKING:
    from ..notify.config import NotifyConfig

log = logging.getLogger(__name__)


def load_config(path: Path) -> "NotifyConfig":
    """Read notify.yaml."""
    from ..notify import config

    return config.load_config(path)


def notify(config: "NotifyConfig", arguments: Namespace) -> int:
    """Send a fleet's alerts to people, by e-mail, webhook, chat or SMS, until SIGTERM."""
    if find_spec("apprise") is None:
        raise GaugewatchError(
            'notify needs Apprise: pip install ".[notify]", or run the kit\'s install.sh --notify'
        )
    start_logging()
    for handler in logging.getLogger().handlers:
        # The libraries under Apprise quote URLs in their warnings.
        handler.addFilter(logging.Filter("gaugewatch_edge"))
    return _try_routes(config) if arguments.test else _serve(config)


def _serve(config: "NotifyConfig") -> int:
    from ..notify.service import NotifyService

    try:
        service = NotifyService(config)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: service.stop())
        service.run()
    except sqlite3.Error as error:
        log.error("state_dir %s: %s; the broker keeps the alerts", config.state_dir, error)
        return 1
    return 0


def _try_routes(config: "NotifyConfig") -> int:
    from ..notify.delivery.destination import Destination
    from ..notify.wording.notices import trial_notices

    status = 0
    for name, destination in [(route.name, Destination(route)) for route in config.routes]:
        audience = destination.audience
        failures = [
            failure.reason
            for notice in trial_notices(audience.takes_incidents)
            for recipient in audience.recipients
            if (failure := destination.send(notice, recipient))
        ]
        done = "sent, as an incident that was then resolved" if audience.takes_incidents else "sent"
        outcome = f"not delivered, as {'; '.join(dict.fromkeys(failures))}" if failures else done
        print(printable(f"{name}: {outcome}"))
        status |= bool(failures)
    return status
