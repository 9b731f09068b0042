"""Does the result hold on other draws, with a dirty history, and at other sensitivities?"""

from argparse import Namespace

from ..output import medians, table
from .runs import Run, pair, results

# Nothing was chosen on these.
FRESH_SEEDS = range(101, 121)


def fresh(arguments: Namespace) -> None:
    """New simulated networks, and new faults in a real record."""
    rows = {
        "euclidean": [Run("euclidean", draw=seed) for seed in FRESH_SEEDS],
        "river": [Run("river", draw=seed) for seed in FRESH_SEEDS],
        "faults in Herbert": [Run("herbert", planted=seed) for seed in FRESH_SEEDS[:5]],
    }
    table(
        "Fresh draws",
        ("case", "draws", "median F1 / false rate", "lowest F1"),
        (
            (
                name,
                len(row),
                pair(*medians((r.f1, r.false_rate) for r in row)),
                min(r.f1 or 0.0 for r in row),
            )
            for name, row in zip(rows, results(arguments.data, rows.values()), strict=True)
        ),
    )


def dirty(arguments: Namespace) -> None:
    """2% of the training readings made faulty, with no labels."""
    names = ("logan", "logan-ice", "herbert-faults", "sim-euclidean", "sim-river")
    rows = results(arguments.data, ([Run(name), Run(name, dirty=0)] for name in names))
    table(
        "With a dirty history",
        ("case", "clean", "dirty"),
        ((name, *row) for name, row in zip(names, rows, strict=True)),
    )


def sensitivity(arguments: Namespace) -> None:
    """The false alerts asked for, beside those raised."""
    names, aims = ("logan", "plumtree", "sacramento", "walnut", "herbert"), (0.02, None, 2.0)
    rows = results(arguments.data, ([Run(n, false_alerts=aim) for aim in aims] for n in names))
    table(
        "False alerts for each sensor-month",
        ("case", *(f"aim {aim or 'default'}" for aim in aims)),
        ((name, *(r.false_alerts for r in row)) for name, row in zip(names, rows, strict=True)),
    )
