"""The pipeline's state, as it is stored."""

from typing import TypedDict

import msgspec
from msgspec import Struct

from ..detection.detector import DetectorState
from ..records import Alert
from .alerting.episodes import AlertState
from .alerting.events import EventState
from .arrival.absence import AbsenceState
from .arrival.align import AlignerState
from .arrival.intervals import Cadence
from .arrival.offsets import Clock
from .arrival.rhythm import Rhythm
from .coverage import Tally
from .late.timeline import TimelineState


class Saved(Struct):
    """The state of all the pipeline's stages, in the one record that is stored.

    Mappings are by sensor name, and so outlast a change of bundle.
    """

    bundle: str
    aligner: AlignerState
    detector: DetectorState
    alerts: AlertState
    events: EventState
    latest: dict[str, int]
    # From state format 2 on:
    interval: int = 0
    timeline: TimelineState = msgspec.field(default_factory=TimelineState)
    absences: AbsenceState = msgspec.field(default_factory=AbsenceState)
    rhythms: dict[str, Rhythm] = {}
    clocks: dict[str, Clock] = {}
    clock_alerts: list[Alert] = []
    coverage: dict[str, Tally] = {}
    # From state format 3 on:
    cadences: dict[str, Cadence] = {}
    replay_from: int | None = None  # with this, `detector` is empty, and the lookback gives it


class SavedTiming(TypedDict):
    """The fields of `Saved` that are the first stage's."""

    aligner: AlignerState
    latest: dict[str, int]
    interval: int
    absences: AbsenceState
    rhythms: dict[str, Rhythm]
    clocks: dict[str, Clock]
    cadences: dict[str, Cadence]


class SavedReporting(TypedDict):
    """The fields of `Saved` that are the last stage's."""

    alerts: AlertState
    events: EventState
    clock_alerts: list[Alert]
    coverage: dict[str, Tally]
