"""What training with labels gains: learn from half of a labelled record, and judge the rest."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.times import parse_time
from gaugewatch_training.evaluation.judging import table_verdicts
from gaugewatch_training.evaluation.scores import evaluate
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.training import train
from gaugewatch_training.tables.labels import Labels

from ..cases import Case, fit, load_case
from ..output import medians, table
from .runs import pair

# Each case, where its labelled record is cut if not in the middle, and its number of seeds.
_CASES = (
    ("elkhorn", "2016-01-01", 3),
    ("apalachicola", None, 1),
    ("logan", None, 1),
    ("logan-ice", None, 1),
    ("herbert-faults", None, 1),
    ("sim-river", None, 1),
)


def labels(arguments: Namespace) -> None:
    """With no labels, with them only left out of training, and with thresholds learned too."""
    table(
        "Learning from labels",
        ("case", "no labels", "left out", "left out and learned from"),
        ((name, *_row(arguments.data, name, cut, seeds)) for name, cut, seeds in _CASES),
    )


def _row(data: Path, name: str, cut: str | None, seeds: int) -> list[str]:
    case, known = _with_longer_history(load_case(data, name), cut)
    runs = [[_score(b, case) for b in _bundles(case, known, seed)] for seed in range(seeds)]
    return [pair(*medians(column)) for column in zip(*runs, strict=True)]


def _with_longer_history(case: Case, cut: str | None) -> tuple[Case, Labels]:
    """The test record up to the cut joins the history. Gives that part's labels too."""
    times = case.test.times
    rows = len(times) // 2 if cut is None else int(np.searchsorted(times, parse_time(cut)))
    early = case.test.rows(slice(rows))
    history = replace(
        case.train,
        times=np.concatenate([case.train.times, early.times]),
        values=np.concatenate([case.train.values, early.values]),
    )
    known = Labels.of(early, case.labels.on(early.times, early.sensors))
    return replace(case, train=history, test=case.test.rows(slice(rows, None))), known


def _bundles(case: Case, known: Labels, seed: int) -> list[Bundle]:
    fitted = train(case.train, case.site, seed=seed, device="cpu", labels=known)
    return [fit(case, seed=seed), make_bundle(replace(fitted, labelled=None)), make_bundle(fitted)]


def _score(bundle: Bundle, case: Case) -> tuple[float | None, float | None]:
    rates = evaluate(table_verdicts(bundle, case.test), case.labels).reading
    return rates.f1, rates.false_rate
