"""The `check` part of the real records: gaugewatch with hindsight and without, and other tools."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import mean

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Bools
from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.records import Flag, Reason
from gaugewatch_edge.times import DAY
from gaugewatch_training.evaluation.judging import judge_table
from gaugewatch_training.model.fitting.devices import threads_for
from gaugewatch_training.review.report.fault_log import FaultLog
from gaugewatch_training.tables.labels import IGNORE, Labels, Words
from gaugewatch_training.tables.site.config import DEFAULT_METHOD, SiteConfig
from gaugewatch_training.tables.table import Table, natural_order
from gaugewatch_training.tables.tally import Spans, Tally

from .. import rivals
from ..cases import Case, fit
from ..output import table
from .runs import pair, workers

_PEERS = ("range rule", "ioos_qc", "ioos_qc + range", "SaQC", "SaQC + range")
_GLARING = 3  # widths of the history's range

_Groups = dict[tuple[bool, str], Tally]  # by whether it is labelled, and its name
_Counted = tuple[Tally, list[bool]]  # with whether each glaring reading passed


def check(arguments: Namespace) -> None:
    """Readings are pooled within a group, and the figures are means over the groups."""
    folder = arguments.data / "records"
    cases = pd.read_csv(folder / "cases.csv").query("part == 'check'")
    count = partial(_count_case, folder, rivals.installed(_PEERS))
    groups: dict[str, _Groups] = defaultdict(lambda: defaultdict(Tally))
    glaring: dict[str, list[bool]] = defaultdict(list)
    rows = [row for _, row in cases.iterrows()]
    for row, counts in zip(rows, workers().map(count, rows), strict=True):
        for detector, (tally, passed) in counts.items():
            groups[detector][row["labelled"], row["group"]] += tally
            glaring[detector] += passed

    def summary(found: _Groups, passed: list[bool]) -> Iterator[object]:
        labelled, clean = (
            [n for key, n in found.items() if key[0] == has] for has in (True, False)
        )
        yield pair(mean(n.f1 for n in labelled), mean(n.false_rate for n in labelled))
        yield mean(n.alert_rate for n in labelled)
        yield mean(n.long_alerted for n in labelled if n.long_faults)
        yield f"{sum(passed)} of {len(passed)}"
        yield from (mean(n.false_rate for n in clean), mean(n.alert_rate for n in clean))

    headers = ("F1 / false rate", "false alerts", "long faults alerted", "glaring passed")
    table(
        "The check records",
        ("detector", *headers, "clean: false rate", "clean: false alerts"),
        ((detector, *summary(found, glaring[detector])) for detector, found in groups.items()),
    )
    table(
        "By group",
        ("detector", *(group for _, group in groups[DEFAULT_METHOD])),
        (
            (name, *(pair(n.f1 if key[0] else None, n.false_rate) for key, n in found.items()))
            for name, found in groups.items()
        ),
    )


def load_record(folder: Path, row: "pd.Series[str]") -> tuple[Case, Words]:
    """A row of cases.csv, and its test's labels. The history lacks its rejected readings."""
    record = pd.read_parquet(folder / f"{row['record']}.parquet").set_index("time")
    # In the order in which `gaugewatch train` reads them, which the GDN's random start depends on.
    names = sorted((name for name in record.columns if ":" not in name), key=natural_order)
    values, times = record[names].to_numpy(float).round(4), record.index.to_numpy("M8[us]")
    kinds = (
        record.reindex(columns=[f"{n}:label" for n in names]).astype(object).fillna("").to_numpy()
    )
    start, middle, end = times.searchsorted(
        np.array([row[key] for key in ("history_from", "test_from", "test_to")], "M8[us]")
    )
    history, test = np.where(kinds == "fault", np.nan, values)[start:middle], values[middle:end]
    past = pd.DataFrame(history)
    kept = np.flatnonzero((past.count() > 300) & (past.nunique() > 5) & ~np.isnan(test).all(axis=0))
    sensors, clock = tuple(names[place] for place in kept), times.astype(np.int64)
    later = Table(clock[middle:end], sensors, test[:, kept])
    unlabelled = Labels.of(later, np.full(later.values.shape, "", object))
    earlier = Table(clock[start:middle], sensors, history[:, kept])
    return Case(row["case"], earlier, later, unlabelled, SiteConfig()), kinds[middle:end, kept]


def _count_case(folder: Path, peers: list[str], row: "pd.Series[str]") -> dict[str, _Counted]:
    case, kinds = load_record(folder, row)
    with threads_for(0):
        bundle = fit(case)
    found = {
        DEFAULT_METHOD: _judged(bundle, case.test, hindsight=False),
        "with hindsight": _judged(bundle, case.test, hindsight=True),
    }
    for peer, flagged in rivals.flags_of(peers, case).items():
        found[peer] = flagged, _spans_of_flags(case.test, flagged)
    return {name: _count(case, kinds, *own) for name, own in found.items()}


def _judged(bundle: Bundle, test: Table, hindsight: bool) -> tuple[Bools, Spans]:
    flagged, log = np.zeros(test.values.shape, dtype=bool), FaultLog(bundle.spec)
    places = np.array([test.sensors.index(name) for name in bundle.spec.sensors])
    for part in judge_table(bundle, test, hindsight):
        log.add(part)
        bad = part.verdicts.take(np.isin(part.verdicts.flag, (Flag.SUSPECT, Flag.FAIL)))
        flagged[test.times.searchsorted(bad.time), places[bad.sensor]] = True
    return flagged, [
        (
            test.sensors.index(fault.sensor),
            slice(*test.times.searchsorted([fault.since, (fault.until or test.times[-1]) + 1])),
        )
        for fault, _ in log.faults()
        if fault.kind != Reason.MISSING
    ]


def _spans_of_flags(test: Table, flagged: Bools) -> Spans:
    """Another tool has no alerts, so flags within a day of each other count as one."""
    spans = []
    for place, column in enumerate(flagged.T):
        rows = np.flatnonzero(column)
        for own in np.split(rows, np.flatnonzero(np.diff(test.times[rows]) > DAY) + 1):
            spans += [(place, slice(own[0], own[-1] + 1))] if len(own) else []
    return spans


def _count(case: Case, kinds: Words, flagged: Bools, spans: Spans) -> _Counted:
    read, day = ~np.isnan(case.test.values), DAY / np.median(np.diff(case.test.times))
    faulty = (kinds != "") & (kinds != IGNORE)
    glaring = faulty & read & rivals.range_rule_flags(case, _GLARING)
    return Tally.of(faulty, kinds == "", read, flagged, spans, day), (~flagged[glaring]).tolist()
