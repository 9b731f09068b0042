"""The methods by name."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from msgspec import structs

from gaugewatch_edge.arrays import Bools, Floats
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.records import Flag
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.methods import METHODS
from gaugewatch_training.model.methods.published import regression
from gaugewatch_training.model.training import MIN_READINGS, train
from gaugewatch_training.tables.flags import as_verdicts

from ..judging import table_verdicts
from . import features
from .interface import ComparedMethod, ComparisonInput, Outcome

_MOST_COVARIATES = 3


def _through_a_bundle(name: str, given: ComparisonInput) -> Outcome:
    """Train, export and judge, exactly as for a gateway."""
    method = METHODS[name]
    recipe = (method.network, method.scaling, method.window, method.load_judge)
    borrowed = given.trained[recipe][1] if recipe in given.trained else 0.0
    if not borrowed:
        started = time.perf_counter()
        fitted = train(given.train, given.site, name, given.seed, given.device)
        given.trained[recipe] = fitted, time.perf_counter() - started
    fitted = given.trained[recipe][0]
    # A tau in site.yaml is for the methods that have one.
    settings = structs.replace(
        fitted.description.thresholds, tau=given.site.thresholds.tau if method.takes_tau else None
    )
    bundle = make_bundle(
        replace(
            fitted,
            description=structs.replace(fitted.description, method=name, thresholds=settings),
        )
    )
    verdicts = table_verdicts(bundle, given.test)
    return Outcome(
        verdicts, _independence(list(bundle.spec.provenance.ljung_box.values())), borrowed
    )


def _independence(p_values: list[float | None]) -> str:
    known = np.array([p for p in p_values if p is not None and not math.isnan(p)])
    if not len(known):
        return ""
    below = f"{(known < 0.05).sum()} of {len(known)} sensors below 0.05"
    return f"Ljung-Box p {np.median(known):.2g} (median); {below}"


def _from_flags(
    given: ComparisonInput, flagged: Bools, expected: Floats | None = None, note: str = ""
) -> Outcome:
    flagged = flagged | given.broken(given.site_rules())
    return Outcome(as_verdicts(given.judged_values(), flagged, expected), note)


def _rules(given: ComparisonInput) -> Outcome:
    return _from_flags(given, given.broken(given.paper_rules()))


def _regression(kind: str, adam: bool, given: ComparisonInput) -> Outcome:
    past, values = given.sound(given.train), given.sound(given.test)
    logged = given.site.model.log & ~(past <= 0).any(axis=0)
    past, values = (np.where(logged, np.log(np.maximum(v, 1e-12)), v) for v in (past, values))
    usable = np.flatnonzero((~np.isnan(past)).sum(axis=0) >= MIN_READINGS)
    # A covariate's hole is filled with its last value, and before any with its training median.
    medians = pd.DataFrame(past).median()
    held, holding = (pd.DataFrame(v).ffill().fillna(medians).fillna(0.0) for v in (past, values))
    kinship = held.diff().corr().abs().fillna(0.0).to_numpy()
    expected, flagged, models = (
        np.full(values.shape, np.nan),
        np.zeros(values.shape, dtype=bool),
        [],
    )
    for sensor in usable:
        inputs: tuple[Floats | None, ...] = (None, None)
        if kind == "regarima":
            others = [o for o in np.argsort(-kinship[sensor], kind="stable") if o != sensor]
            inputs = tuple(
                frame.to_numpy()[:, others[:_MOST_COVARIATES]] for frame in (held, holding)
            )
        models.append(regression.fit(kind, past[:, sensor], inputs[0]))
        expected[:, sensor], flagged[:, sensor] = regression.forecast(
            models[-1], values[:, sensor], inputs[1], adam
        )
    expected[:, logged] = np.exp(np.minimum(expected[:, logged], 100))
    return _from_flags(
        given, flagged, expected, _independence([model.ljung_box for model in models])
    )


def _by_features(
    outliers: Callable[[Floats], Bools], one_sided: bool, given: ComparisonInput
) -> Outcome:
    rates = features.derivatives(given.test.times, given.sound(given.test), one_sided)
    return _from_flags(given, features.flag_outliers(rates, outliers), note="sees the whole file")


def _with_rules(inner: ComparedMethod, given: ComparisonInput) -> Outcome:
    outcome = inner.run(given)
    rows, columns = np.nonzero(given.broken(given.paper_rules()))
    broken = {
        (int(given.test.times[r]), given.test.sensors[c])
        for r, c in zip(rows, columns, strict=True)
    }
    verdicts = [
        structs.replace(v, flag=Flag.FAIL) if (v.time, v.sensor) in broken else v
        for v in outcome.verdicts
    ]
    return replace(outcome, verdicts=verdicts)


_OUTLIERS = {
    "hdoutliers": features.hdoutliers,
    "knn-agg": features.knn_agg,
    "knn-sum": features.knn_sum,
}

COMPARED_METHODS = {
    **{name: ComparedMethod(partial(_through_a_bundle, name)) for name in METHODS},
    "rules": ComparedMethod(_rules),
    **{kind: ComparedMethod(partial(_regression, kind, False)) for kind in ("arima", "regarima")},
    **{
        f"{kind}-adam": ComparedMethod(partial(_regression, kind, True))
        for kind in ("naive", "ar", "arima", "regarima")
    },
    **{
        name + suffix: ComparedMethod(partial(_by_features, outliers, bool(suffix)), causal=False)
        for name, outliers in _OUTLIERS.items()
        for suffix in ("", "-os")
    },
}


def find_compared(name: str) -> ComparedMethod:
    """A method by name. `rules+NAME` and `NAME+rules` add the rules to it."""
    if name in COMPARED_METHODS:
        return COMPARED_METHODS[name]
    if (inner := COMPARED_METHODS.get(name.removeprefix("rules+").removesuffix("+rules"))) is None:
        raise GaugewatchError(
            f"there is no method {name!r}; choose all, or from {', '.join(COMPARED_METHODS)}"
        )
    return ComparedMethod(partial(_with_rules, inner), inner.causal)
