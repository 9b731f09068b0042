"""Other tools, run on a case. None of them is a dependency: see benchmarks/README.md."""

import contextlib
import importlib.util
import tempfile
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Bools
from gaugewatch_training.tables.table import Table

from .cases import Case

# Window and top-k, as in Buchhorn et al. where they give them.
_GNNAD_SIZES = {"herbert": (200, 6), "logan": (15, 5), "sim": (3, 5)}


def _frame(table: Table) -> pd.DataFrame:
    values = np.where(table.values == -9999, np.nan, table.values)
    return pd.DataFrame(values, pd.to_datetime(table.times, unit="us"), list(table.sensors))


def gnnad_inputs(case: Case) -> tuple[pd.DataFrame, pd.DataFrame, "pd.Series[int]"]:
    """Gaps filled and both files standardised by training, and the labels that its `fit` needs."""
    train, test = (_frame(table).ffill().bfill() for table in (case.train, case.test))
    faulty = (case.labels.on(case.test.times, case.test.sensors) != "").any(axis=1)
    mean, deviation = train.mean(), train.std()
    return (train - mean) / deviation, (test - mean) / deviation, pd.Series(faulty.astype(int))


def fit_gnnad(case: Case, **options: Any) -> Any:
    """gnnad's fitted model."""
    from gnnad.graphanomaly import GNNAD

    window, top_k = _GNNAD_SIZES[case.name.split("-")[0]]
    model = GNNAD(
        slide_win=window,
        topk=top_k,
        threshold_type="max_validation",
        suppress_print=True,
        **options,
    )
    # It saves its weights in the working directory.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return model.fit(*gnnad_inputs(case))


def gnnad_flags(case: Case) -> Bools:
    """GDN+ at tau 99, with the errors' median and IQR from the test file, as gnnad takes them."""
    model = fit_gnnad(case)
    model.sensor_threshold_preds(99)
    flags = np.zeros(case.test.values.shape, dtype=bool)
    flags[model.slide_win :] = model.get_sensor_preds().T
    return flags


def range_rule_flags(case: Case, widths: float = 1) -> Bools:
    """Outside training's 0.1 to 99.9 percentile range by more than so many widths."""
    low, high = _frame(case.train).quantile([0.001, 0.999]).to_numpy()
    values = _frame(case.test).to_numpy()
    return (values < low - widths * (high - low)) | (values > high + widths * (high - low))


def _long_run(past: "pd.Series[float]") -> float:
    moved = past.diff().ne(0)
    return moved.groupby(moved.cumsum()).cumcount().quantile(0.999) + 1


def ioos_qc_flags(case: Case) -> Bools:
    """Spike, rate-of-change and flat-line tests, each set at its 99.9th percentile in training."""
    from ioos_qc import qartod

    train, test = _frame(case.train), _frame(case.test)
    step = train.index.to_series().diff().dt.total_seconds()
    flags = np.zeros(test.shape, dtype=bool)
    for place, name in enumerate(test):
        past, values, times = train[name], test[name].to_numpy(), test.index.to_numpy()
        spike = (past - (past.shift(1) + past.shift(-1)) / 2).abs().quantile(0.999)
        rate = (past.diff().abs() / step).quantile(0.999)
        flat = _long_run(past) * step.median()
        results = (
            qartod.spike_test(values, spike, np.inf),
            qartod.rate_of_change_test(values, times, rate),
            qartod.flat_line_test(values, times, int(flat), int(flat), 1e-9),
        )
        flags[:, place] = np.isin(np.array(results), (3, 4)).any(axis=0)
    return flags


def saqc_flags(case: Case) -> Bools:
    """SaQC's outlier test, and its test for constants, set as ioos_qc's.

    The outlier test is given a fixed threshold, since 2.9.1 fails to find its own on some records.
    """
    import saqc

    train, test = _frame(case.train), _frame(case.test)
    flags = np.zeros(test.shape, dtype=bool)
    for place, name in enumerate(test):
        readings = test[name].dropna().rename("x")
        readings = readings[~readings.index.duplicated()]
        checked = saqc.SaQC(readings.to_frame()).flagUniLOF("x", thresh=1.5)
        checked = checked.flagConstants("x", window=int(_long_run(train[name])) + 1)
        flags[:, place] = test.index.isin(readings.index[checked.flags["x"] > 0])
    return flags


# Each tool, and the package that it needs. A name such as `SaQC + range` flags what either does.
_TOOLS: dict[str, tuple[Callable[[Case], Bools], str]] = {
    "ioos_qc": (ioos_qc_flags, "ioos_qc"),
    "SaQC": (saqc_flags, "saqc"),
    "gnnad": (gnnad_flags, "gnnad"),
    "range": (range_rule_flags, "numpy"),
}


def _tools(name: str) -> list[str]:
    return name.removesuffix(" rule").split(" + ")


def is_rival(name: str) -> bool:
    """Whether a detector's name is that of another tool."""
    return set(_tools(name)) <= _TOOLS.keys()


def installed(names: Sequence[str]) -> list[str]:
    """The detectors that can be run here. It says which cannot."""
    absent = [
        name
        for name in filter(is_rival, names)
        if not all(importlib.util.find_spec(_TOOLS[tool][1]) for tool in _tools(name))
    ]
    if absent:
        print(f"\nNot installed, so not run: {', '.join(absent)}; see benchmarks/README.md")
    return [name for name in names if name not in absent]


def flags_of(names: Sequence[str], case: Case) -> dict[str, Bools]:
    """Each one's flags on the test record, rows x sensors."""
    found = {tool: _TOOLS[tool][0](case) for tool in {t for name in names for t in _tools(name)}}
    return {name: np.any([found[tool] for tool in _tools(name)], axis=0) for name in names}
