"""`run`: the service."""

import signal
from argparse import Namespace

from ..daemon.logs import start_logging
from ..gateway.config import GatewayConfig
from ..gateway.service import Gateway


def run(config: GatewayConfig, _: Namespace) -> int:
    """Run the gateway until SIGTERM. SIGHUP reloads the bundle."""
    start_logging()
    gateway = Gateway(config)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: gateway.stop())
    signal.signal(signal.SIGHUP, lambda *_: gateway.reload())
    gateway.run()
    return 0
