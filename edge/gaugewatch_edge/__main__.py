"""The `gaugewatch-edge` command."""

import argparse
import logging
import signal
import sys
from pathlib import Path

from . import __version__
from .errors import GaugewatchError
from .gateway.config import load_config
from .gateway.service import Gateway


def main() -> None:
    """Run the command line. A user's mistake gives a message and status 2."""
    parser = argparse.ArgumentParser(
        prog="gaugewatch-edge", description="Judge river sensors' readings as they arrive."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    run = commands.add_parser("run", help="run the gateway until it is stopped")
    run.add_argument("--config", type=Path, required=True, help="gateway.yaml")
    arguments = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    try:
        gateway = Gateway(load_config(arguments.config))
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: gateway.stop())
        gateway.run()
    except GaugewatchError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
