"""`history`: the stored readings and verdicts, as CSV."""

import heapq
import sqlite3
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path

import msgspec
from msgspec import structs

from ..errors import GaugewatchError
from ..faults_csv import write_faults
from ..files import writing_text
from ..flags_csv import write_flags
from ..gateway.config import GatewayConfig
from ..gateway.durable.progress import Progress
from ..gateway.durable.roster import Roster
from ..gateway.outgoing.messages import read_alert
from ..gateway.storage.store import Store
from ..records import Alert, Flag, Reason, Verdict
from ..times import parse_time
from ..verdict_table import in_tables


def history(config: GatewayConfig, arguments: Namespace) -> int:
    """Write the stored readings and verdicts as flags.csv, which `train` and `report` read."""
    write_history(
        config, arguments.out, arguments.since, arguments.until, arguments.all, arguments.faults
    )
    return 0


def write_history(
    config: GatewayConfig,
    out: Path | None,
    first: str | None = None,
    last: str | None = None,
    everything: bool = False,
    faults: Path | None = None,
) -> None:
    """With no `out`, the verdicts go to standard output, unless `faults` is asked for."""
    since, until = _time(first, "0001-01-02"), _time(last, "9999-12-30")
    try:
        with closing(Store(Path(config.state_dir))) as store:
            roster = msgspec.json.decode(store.note("progress") or b"{}", type=Progress).roster
            if faults:
                with writing_text(faults) as file:
                    write_faults(_faults(store, roster, since, until), file)
                if out is None:
                    return
            waiting = [
                Verdict.bare(r, Flag.NOT_EVALUATED, Reason.PENDING)
                for r in sorted(store.unjudged(), key=lambda reading: reading.time)
                if since <= r.time <= until
            ]
            verdicts = heapq.merge(
                _each_once(store.history(since, until, everything), waiting),
                store.unknown(since, until, everything),
                key=lambda verdict: verdict.time,
            )
            wanted = _wanted(verdicts, roster, everything)
            if out is None:
                write_flags(in_tables(wanted), sys.stdout)
            else:
                with writing_text(out) as file:
                    write_flags(in_tables(wanted), file)
    except (sqlite3.Error, msgspec.DecodeError) as error:
        raise GaugewatchError(
            f"{config.state_dir}: no state can be read there ({error}); has the gateway run, and "
            "do you need sudo?"
        ) from None


def _wanted(verdicts: Iterable[Verdict], roster: Roster, everything: bool) -> Iterator[Verdict]:
    """Under their sensors' present names, and without those that should not be trained on."""
    for verdict in verdicts:
        if verdict.sensor in roster.renamed:
            verdict = structs.replace(verdict, sensor=roster.renamed[verdict.sensor])
        # A reading of 1970 or 2099 would stretch any plot or training record beyond use.
        if everything or not (
            Reason.BAD_TIME in verdict.reasons or verdict.sensor in roster.retired
        ):
            yield verdict


def _faults(store: Store, roster: Roster, since: int, until: int) -> list[tuple[Alert, str | None]]:
    """The last that was said of each fault that reaches into a span, and its station."""
    faults, after = {}, 0
    while messages := store.alerts_after(after, 1000):
        after = messages[-1][0]
        for _, message in messages:
            if message.topic.split("/")[2] == "alerts":
                fault, alert, station = read_alert(message.payload)
                faults[fault] = structs.replace(alert, sensor=roster.name_of(alert.sensor)), station
    return [
        (a, at) for a, at in faults.values() if a.since <= until and (a.until or until) >= since
    ]


def _each_once(judged: Iterable[Verdict], waiting: list[Verdict]) -> Iterator[Verdict]:
    """Both in time order. A running gateway may have judged a waiting reading in the meantime."""
    pending = {(v.time, v.sensor, v.value) for v in waiting}
    # At equal times, the judged come first.
    for verdict in heapq.merge(judged, waiting, key=lambda v: v.time):
        reading = verdict.time, verdict.sensor, verdict.value
        if Reason.PENDING not in verdict.reasons or reading in pending:
            yield verdict
        if not verdict.absent:
            pending.discard(reading)


def _time(text: str | None, default: str) -> int:
    try:
        return parse_time(text or default)
    except ValueError:
        raise GaugewatchError(f"{text!r} is not a time; write it like 2024-05-01T10:00Z") from None
