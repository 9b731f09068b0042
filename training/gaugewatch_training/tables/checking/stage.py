"""Test a page's tables. What is surely wrong is refused, and what is doubtful gets a note."""

from dataclasses import replace

from gaugewatch_edge.arrays import Ints

from ..extract import Extract, Page
from ..options import ReadOptions
from ..table import Table
from .days import check_days
from .headings import check_headings
from .leftovers import code_notes, find_leftovers, lost_notes, zone_hint
from .series import series_notes


def check_table(extract: Extract, options: ReadOptions) -> Table:
    """The table, with a note for each doubt about its sensors and its times."""
    notes = [
        *check_headings(extract, options),
        *(note for sheet, times in extract.timed for note in check_days(sheet, times)),
        *series_notes(extract.table, options),
    ]
    return extract.table.with_notes(f"{extract.table.source}: {note}" for note in notes)


def check_page(
    page: Page, rows: Ints, tables: list[Table], options: ReadOptions
) -> tuple[list[Table], list[str]]:
    """Look at the lines that are none of `rows`. Gives the page's tables, and notes on it."""
    leftovers = find_leftovers(page.lines, rows)
    notes = [*lost_notes(leftovers), *code_notes(leftovers, tables, options)]
    unzoned = not (options.zone or options.layout.zone or all(table.zoned for table in tables))
    if unzoned and (hint := zone_hint(leftovers)):
        notes.append(f"the times are taken as UTC, but {hint}; pass --zone if they are local")
        tables = [table if table.zoned else _doubting_zone(table, hint) for table in tables]
    return tables, [f"{page.source}: {note}" for note in notes]


def _doubting_zone(table: Table, hint: str) -> Table:
    decisions = (replace(each, zone=f"UTC, though {hint}") for each in table.decisions)
    return replace(table, decisions=tuple(decisions))
