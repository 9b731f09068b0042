"""The page that draws a comparison of methods."""

from collections.abc import Sequence
from pathlib import Path

from gaugewatch_training.evaluation.comparison.side_by_side import Result

from .page import render_page, write_page


def write_comparison(results: Sequence[Result], title: str, basis: str, path: Path) -> None:
    """`results` are best first. `basis` says what they were scored against."""
    scored = [(result, result.scores) for result in results if result.scores]
    kinds = sorted({kind for _, scores in scored for kind in scores.by_kind})
    data = {
        "methods": [result.method for result, _ in scored],
        "causal": [result.causal for result, _ in scored],
        "f1": [scores.reading.f1 for _, scores in scored],
        "falseRate": [scores.reading.false_rate for _, scores in scored],
        "kinds": kinds,
        "recall": [
            [s.by_kind[kind].recall if kind in s.by_kind else None for kind in kinds]
            for _, s in scored
        ],
    }
    write_page(path, render_page("comparison", data, title=title, basis=basis, results=results))
