"""The share of each sensor's recent readings that the model has judged."""

from collections.abc import Iterable

from msgspec import Struct

from ..records import Flag, Reason, Verdict

_RECENT = 500  # readings; the counts are halved there
_ENOUGH = 20
_LOW = 0.9
_CAUSES = (Reason.BAD_TIME, Reason.REPEATED, Reason.AFTER_GAP, Reason.LATE)


class Tally(Struct, array_like=True):
    """One sensor's recent readings."""

    readings: float = 0
    unjudged: float = 0
    cause: str = ""  # of the latest unjudged one


class Coverage:
    """Counts the readings that got no score, and why, so that a status can say how much is judged.

    Readings with no value and those of the warm-up do not count.
    """

    def __init__(self) -> None:
        self.state: dict[str, Tally] = {}

    def restore(self, state: dict[str, Tally]) -> None:
        """Continue from an earlier `state`."""
        self.state = state

    def hear(self, sensor: str) -> None:
        """Take note of a sensor as soon as a reading of it is stored."""
        if sensor not in self.state:
            self.state[sensor] = Tally()

    def follow(self, verdicts: Iterable[Verdict]) -> None:
        """Take verdicts in any order."""
        tallies = self.state
        for verdict in verdicts:
            if (tally := tallies.get(verdict.sensor)) is None:
                continue
            if verdict.score is None:
                cause = next((cause for cause in _CAUSES if cause in verdict.reasons), None)
                if not cause or verdict.flag == Flag.MISSING or Reason.WARM_UP in verdict.reasons:
                    continue
                tally.unjudged, tally.cause = tally.unjudged + 1, cause
            tally.readings += 1
            if tally.readings >= _RECENT:
                tally.readings, tally.unjudged = tally.readings / 2, tally.unjudged / 2

    def shares(self) -> dict[str, float | None]:
        """For each sensor that has been heard; None until a reading of it counts."""
        return {
            sensor: round(1 - tally.unjudged / tally.readings, 3) if tally.readings else None
            for sensor, tally in self.state.items()
        }

    def low(self) -> dict[str, list[str]]:
        """The sensors of which too little is judged, by the reason for that."""
        found: dict[str, list[str]] = {}
        for sensor, tally in self.state.items():
            if tally.readings >= _ENOUGH and tally.unjudged > (1 - _LOW) * tally.readings:
                found.setdefault(tally.cause, []).append(sensor)
        return found
