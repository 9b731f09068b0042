"""Find how a new bundle's verdicts on the end of a site's record differ from those before."""

from collections import Counter

import numpy as np

from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.records import Flag
from gaugewatch_edge.stream.difference import Difference, Outcome, compare_outcomes
from gaugewatch_edge.times import DAY
from gaugewatch_training.evaluation.judging import judge_table
from gaugewatch_training.office.database.readings import stored_verdicts
from gaugewatch_training.office.database.sites import faults_between
from gaugewatch_training.office.pulling import stored_site
from gaugewatch_training.office.work.tasks import Task
from gaugewatch_training.tables.table import Table

# The judge remembers. Without the readings before those that are compared, a bundle would differ
# even from the verdicts that it gave on the gateway. On the Logan River, 90 days were too few.
RUN_UP = 366 * DAY

_FLAGGED = (Flag.SUSPECT, Flag.FAIL)
_MOST_FAULTS = 100_000


def compare(
    task: Task, old: Bundle | None, new: Bundle, table: Table
) -> tuple[Difference, dict[str, Difference]]:
    """The whole difference, and each sensor's. With no `old`, the gateway's verdicts stand in.

    An alert counts if its fault began among the readings that are compared.
    """
    recent = table.recent_readings()
    first, last = recent[0].time, recent[-1].time
    table = table.rows(table.times >= first - RUN_UP)
    before = _bundles_outcome(old, table, first) if old else _gateways_outcome(task, first, last)
    sensors = (*new.spec.sensors, *(old.spec.sensors if old else ()))
    return compare_outcomes(before, _bundles_outcome(new, table, first), recent, sensors)


def _bundles_outcome(bundle: Bundle, table: Table, first: int) -> Outcome:
    outcome, sensors = Outcome(set(), Counter()), bundle.spec.sensors
    if set(sensors).isdisjoint(table.sensors):
        return outcome
    for part in judge_table(bundle, table.select(sensors, allow_absent=True)):
        counted = np.isin(part.verdicts.flag, _FLAGGED) & (part.verdicts.time >= first)
        outcome.flagged.update((v.time, v.sensor) for v in part.verdicts.take(counted))
        outcome.alerts.update(a.sensor for a in part.alerts if a.is_opening and a.since >= first)
    return outcome


def _gateways_outcome(task: Task, first: int, last: int) -> Outcome:
    with stored_site(task.config, task.site) as (connection, state, _):
        verdicts = stored_verdicts(connection, state.id, first, last)
        flagged = {(v.time, v.sensor) for v in verdicts if v.flag in _FLAGGED}
        faults = faults_between(connection, state.id, first, last, _MOST_FAULTS)
    begun = (fault.sensor for fault in faults if fault.since >= first)
    return Outcome(flagged, Counter(state.renamed.get(name, name) for name in begun))
