"""What a reading costs on the link when the office fetches it, against its cost as a flag."""

from argparse import Namespace
from pathlib import Path

from gaugewatch_edge.gateway.backfill.packing import MOST_VERDICTS, pack
from gaugewatch_edge.gateway.backfill.pieces import Piece, write_piece
from gaugewatch_edge.gateway.outgoing.account import Position
from gaugewatch_edge.gateway.outgoing.messages import flag_message
from gaugewatch_edge.records import Verdict
from gaugewatch_edge.stream.pipeline import run_record
from gaugewatch_edge.verdict_table import VerdictTable

from ..cases import fit, load_case
from ..output import table

_CASES = ("herbert", "logan", "elkhorn", "sacramento")
_READINGS = 20_000


def sizes(arguments: Namespace) -> None:
    """Payloads alone, for the start of each case's test record."""
    headers = ("case", "sensors", "as a flag", "in whole pieces", "fetched each hour")
    table("Bytes a reading", headers, (_row(arguments.data, name) for name in _CASES))


def _row(data: Path, name: str) -> tuple[object, ...]:
    case = load_case(data, name)
    sensors = len(case.test.sensors)
    readings = case.test.rows(slice(_READINGS // sensors)).readings()
    verdicts = [v for results in run_record(fit(case), readings) for v in results.verdicts]
    hours: dict[int, list[Verdict]] = {}
    for verdict in verdicts:
        hours.setdefault(verdict.time // 3_600_000_000, []).append(verdict)
    whole = (verdicts[at : at + MOST_VERDICTS] for at in range(0, len(verdicts), MOST_VERDICTS))
    totals = (
        sum(len(flag_message(name, verdict).payload) for verdict in verdicts),
        sum(map(_piece_bytes, whole)),
        sum(map(_piece_bytes, hours.values())),
    )
    return name, sensors, *(total / len(verdicts) for total in totals)


def _piece_bytes(verdicts: list[Verdict]) -> int:
    packed = pack(VerdictTable.of(verdicts))
    return len(write_piece(Piece("0123456789abcdef", "fedcba9876543210", Position(), packed, [])))
