"""The cases: the default method, its ablations, the other methods and other tools."""

from argparse import Namespace
from collections.abc import Sequence

from gaugewatch_training.tables.site.config import DEFAULT_METHOD

from ..cases import CLEAN, LABELLED, NAMES
from ..output import medians, table
from ..rivals import installed
from .detectors import ABLATIONS, HINDSIGHT
from .runs import Result, Run, pair, results

SEEDS = (0, 1, 2)

_ALERTS = ("false alerts a sensor-month", "faults alerted", "delay, h")


def _alerts(result: Result) -> tuple[float | None, ...]:
    return result.false_alerts, result.alerted, result.delay_hours


def cases(arguments: Namespace) -> None:
    """The headline figures, and what each kind of fault costs."""
    runs = ([Run(name, seed=seed) for seed in SEEDS] for name in NAMES)
    found = dict(zip(NAMES, results(arguments.data, runs), strict=True))

    def figures(result: Result) -> tuple[float | None, ...]:
        scores = result.scores
        return *_alerts(result), scores.tick.recall, scores.tick.precision, scores.event.right_kind

    table(
        f"{DEFAULT_METHOD}, median of three seeds",
        ("case", "F1 / false rate", *_ALERTS, "tick recall", "tick precision", "right kind"),
        (
            (name, pair(*medians((r.f1, r.false_rate) for r in row)), *medians(map(figures, row)))
            for name, row in found.items()
        ),
    )
    revised = _compare("Hindsight", arguments, NAMES, [HINDSIGHT])["herbert-faults"][HINDSIGHT]
    table(
        "herbert-faults by kind, seed 0",
        ("kind", "recall", "with hindsight", "caught", "named"),
        (
            (
                kind,
                s.recall,
                revised.scores.by_kind[kind].recall,
                f"{s.event.caught}/{s.event.events}",
                s.named,
            )
            for kind, s in found["herbert-faults"][0].scores.by_kind.items()
        ),
    )


def _compare(
    title: str, arguments: Namespace, names: Sequence[str], detectors: Sequence[str]
) -> dict[str, dict[str, Result]]:
    detectors = installed(detectors)
    rows = results(arguments.data, ([Run(name, d) for d in detectors] for name in names))
    found = {n: dict(zip(detectors, row, strict=True)) for n, row in zip(names, rows, strict=True)}
    table(
        f"{title}: F1 / false rate, seed 0",
        ("case", *detectors),
        ((name, *row.values()) for name, row in found.items()),
    )
    return found


def rivals(arguments: Namespace) -> None:
    """`field` and the other tools on every case, by reading and by alert."""
    peers = (DEFAULT_METHOD, "field", "range rule", "ioos_qc", "ioos_qc + range", "SaQC + range")
    found = _compare("Peers", arguments, NAMES, peers)
    table(
        "Their alerts",
        ("case", "detector", *_ALERTS),
        ((name, peer, *_alerts(r)) for name, row in found.items() for peer, r in row.items()),
    )


def published(arguments: Namespace) -> None:
    """The published methods run causally, and the paper's own code."""
    names = ("logan", "herbert-faults", "sim-euclidean", "sim-river")
    _compare("Published methods", arguments, names, ("gdn", "gdn+", "gdn++", "gnnad"))


def ablation(arguments: Namespace) -> None:
    """The default method with parts taken out. The judge is not pretrained again without them."""
    names = (*LABELLED, *CLEAN, "herbert-faults", "sim-euclidean", "sim-river")
    _compare("Ablation", arguments, names, ("limits alone", *ABLATIONS, DEFAULT_METHOD))
