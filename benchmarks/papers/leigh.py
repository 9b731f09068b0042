"""Leigh et al. 2019, Tables 3 to 6. As there, a model is fitted to the record that it judges."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats, Ints
from gaugewatch_training.evaluation.comparison import features
from gaugewatch_training.evaluation.comparison.interface import ComparisonInput
from gaugewatch_training.evaluation.metrics import rates
from gaugewatch_training.model.methods.published import regression
from gaugewatch_training.tables.labels import Words

from ..leigh_data import RIVERS, SITE, load_river
from ..output import table

_TYPES = "ADJFKEHL"
_HEADERS = ("TN/FN/FP/TP", "accuracy", "NPV", "PPV", "caught by type")
_SERIES = (("pioneer", "Tur"), ("pioneer", "Cond"), ("sandy", "Tur"), ("sandy", "Cond"))


@dataclass(frozen=True)
class _Record:
    """The rows that have every variable. `logs` is NaN where a value is impossible."""

    times: Ints
    sensors: tuple[str, ...]
    logs: Floats
    types: Words
    ruled: Bools

    def figures(self, name: str, flagged: Bools) -> tuple[object, ...]:
        place = self.sensors.index(name)
        flagged, types = flagged | self.ruled[:, place], self.types[:, place]
        found = rates(flagged, types != "")
        caught = ", ".join(
            f"{t} {flagged[types == t].sum()}/{(types == t).sum()}" for t in _TYPES if t in types
        )
        return (
            f"{found.tn}/{found.fn}/{found.fp}/{found.tp}",
            found.accuracy,
            found.npv,
            found.ppv,
            caught,
        )


def _records(arguments: Namespace) -> dict[str, _Record]:
    records = {}
    for river in RIVERS:
        record, types = load_river(arguments.data, river)
        given, rows = ComparisonInput(record, record, SITE), ~np.isnan(record.values).any(axis=1)
        ruled, logs = given.broken(given.site_rules()), np.log(given.sound(record))
        records[river] = _Record(
            record.times[rows], record.sensors, logs[rows], types[rows], ruled[rows]
        )
    return records


def regression_methods(arguments: Namespace) -> None:
    """Tables 3 and 4: logarithms, fitted with the labelled readings left out."""
    records = _records(arguments)

    def rows() -> Iterator[tuple[object, ...]]:
        for river, name in _SERIES:
            record = records[river]
            place = record.sensors.index(name)
            values, others = record.logs[:, place], np.delete(record.logs, place, axis=1)
            for row in np.flatnonzero(np.isnan(others).any(axis=1)):
                others[row] = np.where(np.isnan(others[row]), others[row - 1], others[row])
            for kind in ("naive", "ar", "arima", "regarima"):
                inputs = others if kind == "regarima" else None
                model = regression.fit(
                    kind, np.where(record.types[:, place] == "", values, np.nan), inputs
                )
                for adam in (False, True):
                    expected, flagged = regression.forecast(model, values, inputs, adam)
                    rmse = float(np.sqrt(np.nanmean((values - expected) ** 2)))
                    yield (
                        river,
                        name,
                        f"{kind}{'-adam' * adam} {model.order}",
                        *record.figures(name, flagged),
                        rmse,
                        f"{model.ljung_box:.2g}",
                    )

    table("Tables 3 and 4", ("river", "series", "method", *_HEADERS, "RMSE", "Ljung-Box p"), rows())


def feature_methods(arguments: Namespace) -> None:
    """Tables 5 and 6: turbidity and conductivity together."""
    records = _records(arguments)
    methods = {
        "hdoutliers": features.hdoutliers,
        "knn-agg": features.knn_agg,
        "knn-sum": features.knn_sum,
    }

    def rows() -> Iterator[tuple[object, ...]]:
        for river, name in _SERIES:
            record, pair = records[river], ("Cond", "Tur")
            values = np.exp(record.logs[:, [record.sensors.index(each) for each in pair]])
            for method, outliers in methods.items():
                for one_sided in (False, True):
                    flagged = features.flag_outliers(
                        features.derivatives(record.times, values, one_sided), outliers
                    )
                    yield (
                        river,
                        name,
                        method + "-os" * one_sided,
                        *record.figures(name, flagged[:, pair.index(name)]),
                    )

    table("Tables 5 and 6", ("river", "series", "method", *_HEADERS), rows())
