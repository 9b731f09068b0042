"""Join the alerts that one episode of trouble raised on a sensor into one fault."""

from collections.abc import Iterable

import numpy as np
from msgspec import structs

from gaugewatch_edge.bundle.spec import BundleSpec
from gaugewatch_edge.kinds import INSTANT
from gaugewatch_edge.records import Alert, Reason, RiverEvent
from gaugewatch_edge.stream.alerting.severity import RANKS
from gaugewatch_edge.stream.alerting.wording import Ending, describe
from gaugewatch_edge.stream.grid import Grid
from gaugewatch_edge.stream.record.alerting import TableAlerter
from gaugewatch_edge.stream.record.running import RecordPart
from gaugewatch_edge.times import DAY
from gaugewatch_edge.verdict_table import VerdictTable

# A pause is part of an episode if it is under this, or under this share of the time on both sides.
_PAUSE, _SHARE = DAY // 2, 0.25


def with_faults(
    spec: BundleSpec, verdicts: VerdictTable, events: list[RiverEvent], joined: bool
) -> RecordPart:
    """A whole record's revised verdicts, with the faults that they raise, `joined` or not."""
    alerter = TableAlerter(spec)
    order = np.argsort(Grid.of(spec).tick(verdicts.time), kind="stable")
    alerts, _ = alerter.follow(verdicts.take(order[~verdicts.having(Reason.REPEATED)[order]]))
    faults = [alert for alert in alerts if alert.state == "closed"] + alerter.open_alerts()
    faults = join_episodes(faults) if joined else faults
    over, still_open = ([f for f in faults if f.state == state] for state in ("closed", "open"))
    return RecordPart(verdicts, over, events, still_open, alerter.changed_intervals())


def join_episodes(faults: Iterable[Alert]) -> list[Alert]:
    """`faults` has each fault's last alert. Silences stay as they are. The earliest comes first."""
    silences, episodes = [], dict[str, list[list[Alert]]]()
    for fault in sorted(faults, key=lambda fault: fault.since):
        if fault.kind == Reason.MISSING:
            silences.append(fault)
            continue
        own = episodes.setdefault(fault.sensor, [])
        own.append([fault])
        while len(own) > 1 and _belong_together(*own[-2:]):
            own[-2:] = [own[-2] + own[-1]]
    joined = [_as_one(episode) for own in episodes.values() for episode in own]
    return sorted(silences + joined, key=lambda fault: fault.since)


def _belong_together(earlier: list[Alert], later: list[Alert]) -> bool:
    assert earlier[-1].until is not None
    pause = later[0].since - earlier[-1].until
    whole = (later[-1].until or later[-1].since) - earlier[0].since
    return pause <= max(_PAUSE, _SHARE * (whole - pause))


def _as_one(episode: list[Alert]) -> Alert:
    """It is named after its longest part."""
    if len(episode) == 1:
        return episode[0]
    main, last = max(episode, key=lambda fault: fault.evidence.readings), episode[-1]
    kind = Reason.SPIKE_CLUSTER.value if main.kind in INSTANT else main.kind
    readings, since = sum(fault.evidence.readings for fault in episode), episode[0].since
    evidence = structs.replace(main.evidence, readings=readings)
    ending = Ending[last.ending.upper()] if last.ending else Ending.RECOVERED
    message = describe(last.sensor, kind, since, evidence, last.until, ending)
    severity = max((fault.severity for fault in episode), key=RANKS.__getitem__)
    return structs.replace(
        last, kind=kind, since=since, evidence=evidence, message=message, severity=severity
    )
