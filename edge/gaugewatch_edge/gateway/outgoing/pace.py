"""Publish more slowly to a broker that drops what comes too fast."""

_FIRST_RATE = 80.0  # a second; AWS IoT takes 100 on a connection
_LEAST_RATE = 1.0
_FREE_RATE = 5000.0  # a pace that has recovered to this is lifted
_RECOVERY_SECONDS = 600.0  # with no loss, after which the pace doubles
_BURST_SECONDS = 0.25


class Pace:
    """There is no limit until a message goes unanswered. It outlasts a connection."""

    def __init__(self) -> None:
        self._rate: float | None = None
        self._allowance = self._counted = self._changed = 0.0

    @property
    def problem(self) -> str | None:
        """What an operator should know."""
        if self._rate is None:
            return None
        return (
            "the broker left a message unanswered, so publishing is slowed to "
            f"{self._rate:g} a second; check its rate limit and access rules"
        )

    def slow_down(self, now: float) -> None:
        """Take note of a message that was never answered."""
        self._rate = max(min((self._rate or _FREE_RATE) / 2, _FIRST_RATE), _LEAST_RATE)
        self._allowance, self._counted, self._changed = 0.0, now, now

    def allows(self, wanted: int, now: float) -> int:
        """How many of `wanted` messages may go now."""
        if self._rate is not None and now - self._changed > _RECOVERY_SECONDS:
            self._rate, self._changed = 2 * self._rate if self._rate < _FREE_RATE else None, now
        if self._rate is None:
            return wanted
        earned = self._allowance + (now - self._counted) * self._rate
        self._allowance, self._counted = min(earned, 1 + _BURST_SECONDS * self._rate), now
        return min(wanted, max(int(self._allowance), 0))

    def spend(self) -> None:
        """Count a message that has gone."""
        self._allowance -= 1
