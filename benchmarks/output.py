"""Print a benchmark's tables as Markdown, and choose its parts from the command line."""

import argparse
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path


def table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is known."""
    print(f"\n## {title}\n\n| {' | '.join(headers)} |\n|{'---|' * len(headers)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(_cell, row))} |", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.2f}" if abs(value) < 10 else f"{value:,.1f}"
    return "-" if value is None else str(value)


def medians(rows: Iterable[Sequence[float | None]]) -> list[float | None]:
    """Each column's median over the runs, leaving out those with no value."""
    columns = (
        [value for value in column if value is not None] for column in zip(*rows, strict=True)
    )
    return [float(statistics.median(column)) if column else None for column in columns]


def run_parts(
    parts: Mapping[str, Callable[[argparse.Namespace], None]],
    parser: argparse.ArgumentParser | None = None,
) -> None:
    """Run the parts named by --only, or all."""
    parser = parser or argparse.ArgumentParser()
    parser.add_argument("data", type=Path, help="the folder of cases")
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    arguments = parser.parse_args()
    for name in arguments.only:
        parts[name](arguments)
