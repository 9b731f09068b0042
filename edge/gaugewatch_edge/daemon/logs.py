"""Logging that suits journald, and that a flood of bad messages cannot swamp."""

import logging
import os
import time

from ..text import printable

_PRIORITIES = {logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}
_PER_MINUTE = 10


class _OneLine(logging.Formatter):
    def __init__(self, journal: bool) -> None:
        super().__init__("%(message)s" if journal else "%(asctime)s %(levelname)s %(message)s")
        self._journal = journal

    def format(self, record: logging.LogRecord) -> str:
        line = printable(super().format(record))
        return f"<{_PRIORITIES.get(record.levelno, 5)}>{line}" if self._journal else line


def start_logging() -> None:
    """Log to standard error. The journal adds its own times, and reads a priority prefix."""
    handler, stream = logging.StreamHandler(), os.fstat(2)
    handler.setFormatter(
        _OneLine(os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}")
    )
    logging.basicConfig(level=logging.INFO, handlers=[handler])
    logging.raiseExceptions = False


class RateLimitedLog:
    """Logs a few warnings a minute, and says how many it left out."""

    def __init__(self, log: logging.Logger) -> None:
        self._log = log
        self._minute = float("-inf")
        self._count = 0

    def warning(self, message: str, *arguments: object) -> None:
        """As `Logger.warning`."""
        if time.monotonic() - self._minute >= 60:
            if self._count > _PER_MINUTE:
                self._log.warning(
                    "%d more such warnings were not logged", self._count - _PER_MINUTE
                )
            self._minute, self._count = time.monotonic(), 0
        self._count += 1
        if self._count <= _PER_MINUTE:
            self._log.warning(message, *arguments)
