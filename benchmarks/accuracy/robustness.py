"""Does the result hold on other draws, with a dirty history, and at other sensitivities?"""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gaugewatch_training.calibration.bundling import make_bundle
from gaugewatch_training.evaluation.scores import Scores, evaluate
from gaugewatch_training.fitting.train import train
from gaugewatch_training.simulation.faults import draw_field_faults, draw_paper_faults, plant

from ..cases import NAMES, Case, fit, judge, load_case, simulated_case, with_planted_faults
from ..output import medians, table

# No constant of the detector was chosen on these.
FRESH_SEEDS = range(101, 106)
# Logan's first seven weeks: the later ones have long faults that carry no label.
_LOGAN_SOUND_ROWS = 4700
_DIRTY_SHARE = 0.02


def _figures(scores: Scores) -> tuple[float | None, ...]:
    return scores.reading.f1, scores.reading.false_rate, scores.event.recall, scores.right_sensor


def fresh(arguments: Namespace) -> None:
    """New simulated networks, and new faults in the real records."""

    def rows() -> Iterator[tuple[object, ...]]:
        for river in ("euclidean", "river", "lifelike"):
            longer = {"test_ticks": 3000, "faults": 20} if river == "lifelike" else {}
            drawn = (simulated_case(river, seed, **longer) for seed in FRESH_SEEDS)
            yield (
                river,
                *medians(_figures(evaluate(judge(fit(c), c.test), c.labels)) for c in drawn),
            )
        for name, keep in (("herbert", None), ("logan", _LOGAN_SOUND_ROWS)):
            case = load_case(arguments.data, name)
            case = replace(case, test=case.test.rows(slice(keep)), site=type(case.site)())
            bundle = fit(case)
            for size, length in ((1.0, 1.0), (0.5, 2.0), (2.0, 0.5)):
                drawn = (with_planted_faults(case, seed, size, length) for seed in FRESH_SEEDS)
                runs = (_figures(evaluate(judge(bundle, c.test), c.labels)) for c in drawn)
                yield f"{name}, size x{size:g}, length x{length:g}", *medians(runs)

    table(
        "Fresh draws, median of five",
        ("case", "F1", "false rate", "events", "right sensor"),
        rows(),
    )


def _dirtied(case: Case, seed: int) -> Case:
    random, values = np.random.default_rng(seed), case.train.values
    if case.name.startswith("sim"):
        drawn = draw_paper_faults(values.shape, 1000, 1000, random)
    else:
        drawn = draw_field_faults(np.where(values < -999, np.nan, values), 150, random)
    shuffled = [drawn[place] for place in random.permutation(len(drawn))]
    needed = np.searchsorted(np.cumsum([f.length for f in shuffled]), _DIRTY_SHARE * values.size)
    return replace(
        case, train=replace(case.train, values=plant(values, shuffled[: needed + 1], random))
    )


def dirty(arguments: Namespace) -> None:
    """2% of the training readings made faulty, with no labels."""

    def rows() -> Iterator[tuple[object, ...]]:
        for name in NAMES:
            case = load_case(arguments.data, name)
            trained_on = [case, *(_dirtied(case, seed) for seed in range(3))]
            yield name, *(evaluate(judge(fit(c), c.test), c.labels).reading.f1 for c in trained_on)

    table("F1 with a dirty history", ("case", "clean", "draw 1", "draw 2", "draw 3"), rows())


def sensitivity(arguments: Namespace) -> None:
    """The false alerts asked for, beside those raised."""
    aims = (0.02, 0.2, 2.0)

    def rows() -> Iterator[tuple[object, ...]]:
        floods = simulated_case("lifelike", FRESH_SEEDS[0], test_ticks=13_000, faults=0)
        for case in [*(load_case(arguments.data, name) for name in NAMES), floods]:
            checkpoint = train(case.train, case.site, device="cpu")
            bundles = (make_bundle(checkpoint, false_alerts=aim) for aim in aims)
            scores = (evaluate(judge(bundle, case.test), case.labels) for bundle in bundles)
            yield case.name, *((s.false_alerts_per_sensor_week or 0.0) * 30 / 7 for s in scores)

    table("False alerts per sensor-month", ("case", *(f"aim {aim:g}" for aim in aims)), rows())
