"""Weigh a reading's time against the stream's and the host's, either of which may be wrong."""

from ...times import DAY, parse_time

# Clocks that have lost their time say 1970, 1980 or the last year that they can count to.
_EARLIEST, _LATEST = parse_time("1981-01-01"), parse_time("2080-01-01")
# A host with no battery clock wakes up thinking that it is when it went to sleep.
_HOST_MAY_LAG = 400 * DAY
_AGREES = DAY // 24


def is_believable(time: int, stream: int | None, host: int, trained: int) -> bool:
    """Whether a time may enter the stream. A host that is before the training record has no say."""
    if not _EARLIEST <= time < _LATEST:
        return False
    return host < trained or time <= max(host, stream or host) + _HOST_MAY_LAG


def was_misled(time: int, stream: int | None, host: int, interval: int) -> bool:
    """Whether the stream has run ahead of a reading and a host clock that agree with each other."""
    slack = max(_AGREES, 3 * interval)
    return stream is not None and abs(time - host) < slack // 2 and stream > host + slack
