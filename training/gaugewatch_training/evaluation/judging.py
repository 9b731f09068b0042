"""Judge a table with a bundle: as a gateway would, or with hindsight."""

from collections.abc import Iterator

from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.records import Verdict
from gaugewatch_edge.stream.record.running import RecordPart, run_table
from gaugewatch_training.tables.table import Table


def judge_table(bundle: Bundle, table: Table, hindsight: bool = False) -> Iterator[RecordPart]:
    """The results in the order of time. The table must have all of the bundle's sensors."""
    table = table.select(bundle.spec.sensors)
    if not hindsight:
        return run_table(bundle, table.times, table.values)
    from gaugewatch_training.hindsight.revising import look_back  # scipy is slow to import

    return iter([look_back(bundle, table)])


def table_verdicts(bundle: Bundle, table: Table, hindsight: bool = False) -> list[Verdict]:
    """All of `judge_table`'s verdicts."""
    return [verdict for part in judge_table(bundle, table, hindsight) for verdict in part.verdicts]
