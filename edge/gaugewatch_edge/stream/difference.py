"""Run two bundles on the same readings, and say how their verdicts differ."""

from collections import Counter
from collections.abc import Sequence

from msgspec import Struct

from ..bundle.loading import Bundle
from ..records import Flag, Reading
from .pipeline import run_record


class Difference(Struct, frozen=True):
    """How two bundles' flags and alerts differ on the same readings, for one sensor or all."""

    readings: int
    flagged_by_both: int
    only_old: int
    only_new: int
    old_alerts: int
    new_alerts: int

    def __str__(self) -> str:
        return (
            f"on {self.readings:,} recent readings, {self.flagged_by_both:,} are flagged by both "
            f"bundles, {self.only_old:,} only by the old and {self.only_new:,} only by the new; "
            f"alerts go from {self.old_alerts} to {self.new_alerts}"
        )


class Outcome(Struct, frozen=True):
    """The readings that were flagged, by time and sensor, and each sensor's count of alerts."""

    flagged: set[tuple[int, str]]
    alerts: Counter[str]


def compare_bundles(
    old: Bundle, new: Bundle, readings: Sequence[Reading]
) -> tuple[Difference, dict[str, Difference]]:
    """The whole difference, and each sensor's. `readings` are in time order."""
    sensors = (*new.spec.sensors, *old.spec.sensors)
    return compare_outcomes(
        _outcome_of(old, readings), _outcome_of(new, readings), readings, sensors
    )


def compare_outcomes(
    old: Outcome, new: Outcome, readings: Sequence[Reading], names: Sequence[str]
) -> tuple[Difference, dict[str, Difference]]:
    """As `compare_bundles`, for these sensors."""
    before, after = old.flagged, new.flagged
    tallies = [
        Counter(reading.sensor for reading in readings),
        *(
            Counter(sensor for _, sensor in part)
            for part in (before & after, before - after, after - before)
        ),
        old.alerts,
        new.alerts,
    ]
    sensors = dict.fromkeys(names)
    whole = Difference(*(sum(tally[name] for name in sensors) for tally in tallies))
    return whole, {name: Difference(*(tally[name] for tally in tallies)) for name in sensors}


def _outcome_of(bundle: Bundle, readings: Sequence[Reading]) -> Outcome:
    """Run a bundle on those of the readings that it knows."""
    flagged: set[tuple[int, str]] = set()
    alerts: Counter[str] = Counter()
    sensors = set(bundle.spec.sensors)
    for results in run_record(
        bundle, (reading for reading in readings if reading.sensor in sensors)
    ):
        flagged.update(
            (v.time, v.sensor) for v in results.verdicts if v.flag in (Flag.SUSPECT, Flag.FAIL)
        )
        alerts.update(alert.sensor for alert in results.alerts if alert.is_opening)
    return Outcome(flagged, alerts)
