"""The five cases: `field`, its ablations, the published methods and other tools."""

import importlib.util
from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import replace
from unittest import mock

from msgspec import structs
from torch import Tensor

from gaugewatch_edge.records import Flag, Verdict
from gaugewatch_training.evaluation.scores import Scores, evaluate
from gaugewatch_training.fitting.methods import METHODS
from gaugewatch_training.networks.field import FieldNetwork
from gaugewatch_training.tables.flags import as_verdicts

from .. import rivals as others
from ..cases import NAMES, Case, fit, judge, load_case
from ..output import medians, table

SEEDS = (0, 1, 2)


def cases(arguments: Namespace) -> None:
    """The headline figures, and what each kind of fault costs."""
    loaded = [load_case(arguments.data, name) for name in NAMES]
    scores = {
        c.name: [evaluate(judge(fit(c, seed=s), c.test), c.labels) for s in SEEDS] for c in loaded
    }

    def figures(s: Scores) -> tuple[float | None, ...]:
        return (
            s.reading.f1,
            s.reading.false_rate,
            s.tick.recall,
            s.tick.precision,
            s.event.recall,
            s.event.right_kind,
            s.right_sensor,
        )

    table(
        "field, median of three seeds",
        (
            "case",
            "F1",
            "false rate",
            "tick recall",
            "tick precision",
            "events",
            "right kind",
            "right sensor",
        ),
        ((name, *medians(map(figures, runs))) for name, runs in scores.items()),
    )
    kinds = scores["herbert-faults"][0].by_kind
    table(
        "herbert-faults by kind, seed 0",
        ("kind", "recall", "caught", "median delay, s", "named"),
        (
            (
                k,
                s.recall,
                f"{s.event.caught}/{s.event.events}",
                s.event.median_delay_seconds,
                s.named,
            )
            for k, s in kinds.items()
        ),
    )


def _compare(
    title: str, arguments: Namespace, ways: dict[str, Callable[[Case], list[Verdict]]]
) -> None:
    def rows() -> Iterator[list[str]]:
        for name in NAMES:
            case = load_case(arguments.data, name)
            found = (evaluate(way(case), case.labels).reading for way in ways.values())
            yield [name, *(f"{rates.f1:.1f} / {rates.false_rate:.2f}" for rates in found)]

    table(f"{title}: F1 / false rate, seed 0", ("case", *ways), rows())


def _method(name: str) -> Callable[[Case], list[Verdict]]:
    return lambda case: judge(fit(case, name), case.test)


def published(arguments: Namespace) -> None:
    """The published methods, run causally."""
    _compare(
        "Published methods", arguments, {name: _method(name) for name in ("gdn", "gdn+", "gdn++")}
    )


def rivals(arguments: Namespace) -> None:
    """gnnad and ioos_qc, where they are installed."""
    ways = {}
    for name, flags in (("gnnad", others.gnnad_flags), ("ioos_qc", others.ioos_qc_flags)):
        if importlib.util.find_spec(name):
            ways[name] = lambda case, flags=flags: as_verdicts(case.test, flags(case))
        else:
            print(f"\n{name} is not installed, so it was not run; see benchmarks/README.md")
    _compare("Other tools", arguments, ways)  # type: ignore[arg-type]


class _LinearOnly(FieldNetwork):
    def forward(self, window: Tensor) -> Tensor:
        return self.linear_path(window)


def ablation(arguments: Namespace) -> None:
    """`field` with one part taken out at a time."""
    whole = _method("field")

    def rules_alone(case: Case) -> list[Verdict]:
        return [
            structs.replace(v, flag=Flag.PASS) if v.flag == Flag.SUSPECT else v for v in whole(case)
        ]

    def no_graph(case: Case) -> list[Verdict]:
        alone = structs.replace(case.site.defaults, candidates=())
        return whole(replace(case, site=structs.replace(case.site, defaults=alone)))

    def no_neural_part(case: Case) -> list[Verdict]:
        with mock.patch.dict(METHODS, field=replace(METHODS["field"], network=_LinearOnly)):
            return whole(case)

    ways = {
        "rules alone": rules_alone,
        "no graph": no_graph,
        "no neural part": no_neural_part,
        "all": whole,
    }
    _compare("Ablation", arguments, ways)
