"""One-step regression forecasts with a t prediction interval (Leigh et al. 2019, 2.5.2).

    x[t] = beta . z[t] + eta[t],   eta ~ ARIMA(p, d, q)

As in the paper, a series is its readings in order, however they are spaced. NaN is a hole in it.
"""

import math
import warnings
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
from scipy import signal, stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen
from statsmodels.tsa.stattools import kpss, pacf

from gaugewatch_edge.arrays import Bools, Floats

ALPHA = 0.01
_MOST_ORDER = 5


@dataclass(frozen=True)
class Regression:
    """A fitted model. `ljung_box` is the p-value for residuals being uncorrelated up to lag 10."""

    ar: Floats
    differences: int = 0
    ma: Floats = field(default_factory=lambda: np.zeros(0))
    constant: float = 0.0
    beta: Floats = field(default_factory=lambda: np.zeros(0))
    half_width: float = np.inf
    ljung_box: float = np.nan

    @property
    def order(self) -> tuple[int, int, int]:
        """p, d and q."""
        return len(self.ar), self.differences, len(self.ma)


def half_width(residuals: Floats, parameters: int, alpha: float = ALPHA) -> float:
    """t(alpha / 2, T - k) times the root mean square of the training residuals."""
    quantile = stats.t.ppf(1 - alpha / 2, max(len(residuals) - parameters, 1))
    return float(quantile * np.sqrt(np.mean(residuals**2)))


def ljung_box(residuals: Floats) -> float:
    """The p-value of the Ljung-Box test at lag 10. A small one says that structure is left."""
    if len(residuals) < 20 or not np.ptp(residuals):
        return np.nan
    return float(acorr_ljungbox(residuals, lags=[10])["lb_pvalue"].iloc[0])


def fit(kind: str, values: Floats, covariates: Floats | None = None) -> Regression:
    """Fit `naive`, `ar`, or, with or without covariates, an ARIMA model."""
    if kind == "naive":
        return fit_naive(values)
    return fit_ar(values) if kind == "ar" else fit_arima(values, covariates)


def fit_naive(values: Floats) -> Regression:
    """ARIMA(0, 1, 0)."""
    return _finish(Regression(np.zeros(0), 1), values)


def fit_ar(values: Floats, most: int = 10) -> Regression:
    """The order is the last lag before the PACF first falls inside its 95% band."""
    known = values[~np.isnan(values)]
    if not np.ptp(known):
        return _finish(Regression(np.ones(1)), values)
    outside = np.abs(pacf(known, min(most, len(known) // 4), "ywm")[1:]) > 1.96 / np.sqrt(
        len(known)
    )
    order = max(int(np.argmin(np.append(outside, False))), 1)
    rows = np.lib.stride_tricks.sliding_window_view(values, order + 1)
    whole = ~np.isnan(rows).any(axis=1)
    # A sensor slower than the ticks has no unbroken rows, so its holes are closed up.
    rows = (
        rows[whole]
        if whole.sum() > 10 * order
        else np.lib.stride_tricks.sliding_window_view(known, order + 1)
    )
    description = np.column_stack([np.ones(len(rows)), rows[:, -2::-1]])
    solved = np.linalg.lstsq(description, rows[:, -1], rcond=None)[0]
    return _finish(Regression(solved[1:], constant=float(solved[0])), values)


def fit_arima(values: Floats, covariates: Floats | None = None) -> Regression:
    """d by the KPSS test, then p and q up to 5 by AIC. `covariates` is rows x variables, whole."""
    rows = ~np.isnan(values)
    known, inputs = (
        values[rows],
        np.zeros((rows.sum(), 0)) if covariates is None else covariates[rows],
    )
    if not np.ptp(known):
        return replace(fit_naive(values), beta=np.zeros(inputs.shape[1]))
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # of p-values beyond the table, and of orders that fail
        d = int(kpss(known, nlags=int(3 * np.sqrt(len(known)) / 13))[1] < 0.05)
        changes, moved = np.diff(known, d), np.diff(inputs, d, axis=0)
        beta = np.linalg.lstsq(moved - moved.mean(axis=0), changes, rcond=None)[0]
        errors = changes - moved @ beta
        mean = 0.0 if d else float(errors.mean())
        candidates = (
            _arma(errors - mean, p, q) for p, q in product(range(_MOST_ORDER + 1), repeat=2)
        )
        _, ar, ma = min(candidates, key=lambda candidate: candidate[0])
    return _finish(Regression(ar, d, ma, mean * (1 - ar.sum()), beta), values, covariates)


def _arma(series: Floats, p: int, q: int) -> tuple[float, Floats, Floats]:
    """AIC and coefficients by Hannan-Rissanen, which is far quicker than maximum likelihood."""
    ar = ma = np.zeros(0)
    if p or q:
        try:
            found, _ = hannan_rissanen(series, p, q, demean=False, unbiased=False)
        except (ValueError, np.linalg.LinAlgError):
            return np.inf, ar, ma
        if not (found.is_stationary and found.is_invertible):
            return np.inf, ar, ma
        ar, ma = found.ar_params, found.ma_params
    residuals = signal.lfilter(np.r_[1, -ar], np.r_[1, ma], series)[_MOST_ORDER:]
    return len(residuals) * np.log(np.mean(residuals**2)) + 2 * (p + q), ar, ma


def _finish(model: Regression, values: Floats, covariates: Floats | None = None) -> Regression:
    residuals = values - forecast(model, values, covariates)[0]
    residuals = residuals[~np.isnan(residuals)]
    parameters = len(model.ar) + len(model.ma) + len(model.beta) + 1
    return replace(
        model, half_width=half_width(residuals, parameters), ljung_box=ljung_box(residuals)
    )


def forecast(
    model: Regression, values: Floats, covariates: Floats | None = None, adam: bool = False
) -> tuple[Floats, Bools]:
    """Each reading's one-step forecast, and whether it lies outside the interval.

    With `adam` (2.7), a flagged reading is replaced by its forecast before the next is made.
    """
    explained = np.zeros(len(values)) if covariates is None else covariates @ model.beta
    lags = (-np.convolve(np.r_[1, -model.ar], [1, -1] if model.differences else [1])[1:]).tolist()
    past: list[float] = []
    ma, shocks = model.ma.tolist(), [0.0] * len(model.ma)
    expected, flagged = np.full(len(values), np.nan), np.zeros(len(values), dtype=bool)
    for row, value in enumerate((values - explained).tolist()):
        if math.isnan(value):
            continue
        shock = 0.0
        if len(past) >= len(lags):
            guess = model.constant + sum(
                w * x for w, x in zip(lags + ma, past + shocks, strict=True)
            )
            expected[row], shock = guess + explained[row], value - guess
            flagged[row] = abs(shock) > model.half_width
            if adam and flagged[row]:
                value, shock = guess, 0.0
        past, shocks = [value, *past][: len(lags)], [shock, *shocks][: len(ma)]
    return expected, flagged
