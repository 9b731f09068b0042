"""Buchhorn et al. 2023: Tables 2 and 3, the replication study, and tau. All are scored by tick."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from msgspec import structs

from gaugewatch_edge.arrays import Bools, Floats
from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_training.evaluation.comparison.interface import ComparisonInput
from gaugewatch_training.evaluation.comparison.methods import find_compared
from gaugewatch_training.evaluation.judging import table_verdicts
from gaugewatch_training.evaluation.metrics import rates
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.training import train
from gaugewatch_training.tables.flags import FlagTable
from gaugewatch_training.tables.site.config import ModelConfig, SiteConfig, ThresholdConfig
from gaugewatch_training.tables.table import Table

from ..cases import Case, load_case, simulated_case
from ..output import medians, table

_COLUMNS = ("recall", "precision", "accuracy", "specificity")
# The paper's sizes. Its top-k counts the sensor itself, and its code smooths over four ticks.
_HERBERT = SiteConfig(
    model=ModelConfig(window=200, top_k=5), thresholds=ThresholdConfig(smoothing=4)
)
_SIMULATED = SiteConfig(
    model=ModelConfig(window=3, top_k=4), thresholds=ThresholdConfig(smoothing=4)
)
# The paper's "ARIMA" is the random walk.
_BASELINES = {"HDoutliers": "hdoutliers", "ARIMA": "naive", "DeepAnT": "deepant"}
_TAUS = (95.0, 99.0, 99.5, 99.9, 99.99)


def _by_tick(case: Case, flagged: Bools) -> list[float | None]:
    faulty = (case.labels.on(case.test.times, case.test.sensors) != "").sum(axis=1) > 0
    found = rates(flagged.sum(axis=1) > 0, faulty)
    return [getattr(found, name) for name in _COLUMNS]


def _flags(name: str, given: ComparisonInput) -> Bools:
    return FlagTable.of(find_compared(name).run(given).verdicts).flagged


def _standardised(record: Table) -> Table:
    return replace(
        record, values=(record.values - record.values.mean(axis=0)) / record.values.std(axis=0)
    )


def _as_published(bundle: Bundle, test: Table) -> Bools:
    """Normalise the errors by the test file's own median and IQR, which no gateway could."""
    judged = FlagTable.of(table_verdicts(bundle, test))
    errors: Floats = np.abs(judged.value - judged.expected)
    low, median, high = np.nanpercentile(errors, [25, 50, 75], axis=0)
    stats = zip(judged.sensors, median.tolist(), (high - low).tolist(), strict=True)
    refitted = {
        name: structs.replace(bundle.spec.errors[name], median=m, iqr=i) for name, m, i in stats
    }
    return FlagTable.of(
        table_verdicts(replace(bundle, spec=structs.replace(bundle.spec, errors=refitted)), test)
    ).flagged


def herbert(arguments: Namespace) -> None:
    """Table 3, by the paper's protocol and causally. The median of three seeds."""
    case = load_case(arguments.data, "herbert")
    past, test = _standardised(case.train), _standardised(case.test)
    runs: dict[str, list[list[float | None]]] = {}
    for seed in range(3):
        baselines = [
            ComparisonInput(a, b, SiteConfig(), seed, "cpu")
            for a, b in ((past, test), (case.train, case.test))
        ]
        found = {
            shown: [_flags(name, given) for given in baselines]
            for shown, name in _BASELINES.items()
        }
        fitted, causal = (
            train(past, _HERBERT, "gdn", seed, "cpu"),
            ComparisonInput(case.train, case.test, _HERBERT, seed, "cpu"),
        )
        for name in ("gdn", "gdn+"):
            bundle = make_bundle(
                replace(fitted, description=structs.replace(fitted.description, method=name))
            )
            found[name.upper()] = [_as_published(bundle, test), _flags(name, causal)]
        found["GDN++"] = [found["GDN+"][0] | (case.test.values < 0), _flags("gdn++", causal)]
        for shown, pair in found.items():
            runs.setdefault(shown, []).append(
                [figure for flags in pair for figure in _by_tick(case, flags)]
            )
    headers = (f"{protocol} {name}" for protocol in ("paper's:", "causal:") for name in _COLUMNS)
    table(
        "Table 3, Herbert",
        ("method", *headers),
        ((name, *medians(rows)) for name, rows in runs.items()),
    )


def simulated(_: Namespace) -> None:
    """Table 2 on one draw of each network, and GDN+ at other values of tau."""
    cases = [simulated_case(river, 0) for river in ("euclidean", "river")]

    def rows() -> Iterator[tuple[object, ...]]:
        for case in cases:
            plain, sized = (
                ComparisonInput(case.train, case.test, site, 0, "cpu")
                for site in (SiteConfig(), _SIMULATED)
            )
            for shown, name in _BASELINES.items():
                yield case.name, shown, *_by_tick(case, _flags(name, plain))
            yield case.name, "GDN", *_by_tick(case, _flags("gdn", sized))
            for tau in _TAUS:
                site = structs.replace(
                    _SIMULATED, thresholds=structs.replace(_SIMULATED.thresholds, tau=tau)
                )
                yield (
                    case.name,
                    f"GDN+, tau {tau:g}",
                    *_by_tick(case, _flags("gdn+", replace(sized, site=site))),
                )

    table("Table 2, and tau", ("data", "method", *_COLUMNS), rows())


def replication(_: Namespace) -> None:
    """Ten sets of sites, each with both kinds of covariance, and 100 to 200 faults."""
    counts = []
    for seed in range(10):
        for river in ("euclidean", "river"):
            case = simulated_case(
                river, seed, faults=int(np.random.default_rng(seed).integers(100, 201))
            )
            given = ComparisonInput(case.train, case.test, _SIMULATED, 0, "cpu")
            faulty = (case.labels.on(case.test.times, case.test.sensors) != "").sum(axis=1) > 0
            plain, plus = (
                rates(_flags(name, given).sum(axis=1) > 0, faulty) for name in ("gdn", "gdn+")
            )
            counts.append((plain.fn, plus.fn, plain.fp, plus.fp))
    found = np.array(counts)
    rows = [
        ("missed ticks", *np.median(found[:, :2], axis=0), int((found[:, 1] < found[:, 0]).sum())),
        ("false ticks", *np.median(found[:, 2:], axis=0), int((found[:, 3] < found[:, 2]).sum())),
    ]
    table(
        "Replication, 20 networks",
        ("what", "GDN, median", "GDN+, median", "networks where GDN+ has fewer"),
        rows,
    )
