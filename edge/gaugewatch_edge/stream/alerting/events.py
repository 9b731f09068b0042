"""Report a river event once as it starts and once as it ends."""

from collections.abc import Iterable

from msgspec import Struct

from ...records import Reason, RiverEvent, Verdict
from ...times import SECOND, format_duration, format_time
from .wording import listed

_OPEN_AFTER = 4  # ticks with a reading in the event
QUIET_TICKS = 36  # ticks with none, which bridges the pause at a flood's peak


class EventState(Struct):
    """The event in progress, if `sensors` is not empty."""

    sensors: list[str] = []
    since: int = 0
    until: int = 0
    ticks: int = 0
    quiet: int = 0
    announced: bool = False


class EventReporter:
    """Gathers the readings that the detector put down to the river into events, such as floods."""

    def __init__(self) -> None:
        self.state = EventState()

    def restore(self, state: EventState) -> None:
        """Continue from an earlier `state`."""
        self.state = state

    def follow(self, verdicts: Iterable[Verdict]) -> list[RiverEvent]:
        """Take one tick's verdicts."""
        state = self.state
        moving = [verdict for verdict in verdicts if Reason.EVENT in verdict.reasons]
        if not moving:
            state.quiet += bool(state.sensors)
            return self._close() if state.quiet >= QUIET_TICKS else []
        return self._extend(moving)

    def follow_late(self, verdicts: Iterable[Verdict]) -> list[RiverEvent]:
        """Take the verdicts that late readings have added to an earlier tick."""
        moving = [verdict for verdict in verdicts if Reason.EVENT in verdict.reasons]
        return self._extend(moving) if moving else []

    def _extend(self, moving: list[Verdict]) -> list[RiverEvent]:
        state, time = self.state, moving[0].time
        if not state.announced:
            state.since = min(state.since, time) if state.sensors else time
        state.sensors = list(dict.fromkeys(state.sensors + [verdict.sensor for verdict in moving]))
        state.until, state.ticks, state.quiet = max(state.until, time), state.ticks + 1, 0
        if state.announced or state.ticks < _OPEN_AFTER or len(state.sensors) < 2:
            return []
        state.announced, sensors = True, tuple(state.sensors)
        message = (
            f"River event since {format_time(state.since)}: {listed(sensors)} are moving together. "
            "This is not a fault."
        )
        return [RiverEvent("open", state.since, None, sensors, message)]

    def _close(self) -> list[RiverEvent]:
        ended, self.state = self.state, EventState()
        if not ended.announced:
            return []
        sensors, lasted = (
            tuple(ended.sensors),
            format_duration((ended.until - ended.since) / SECOND),
        )
        message = f"River event for {lasted} from {format_time(ended.since)}, at {listed(sensors)}."
        return [RiverEvent("closed", ended.since, ended.until, sensors, message)]
