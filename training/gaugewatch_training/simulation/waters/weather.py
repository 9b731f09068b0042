"""The seasons, weather and tide that all of a site's stations share."""

from dataclasses import dataclass

import numpy as np

from gaugewatch_edge.arrays import Floats

from .signals import Signals, logistic

YEAR = 365.25


@dataclass(frozen=True)
class Weather:
    """Every array has one value for each tick."""

    summer: Floats  # -1 at midwinter, 1 at midsummer
    air: Floats  # °C
    light: Floats  # 0 at night, about 1 at a clear noon
    wind: Floats  # about 1
    pressure: Floats  # unit variance, with the atmosphere's own tide
    storms: Floats  # pulses
    storm_rate: Floats  # a day
    patchy: Floats  # near 0 in a season of wide fronts, and near 1 in one of thunderstorms
    wetness: Floats  # the logarithm of the base flow
    melt: Floats  # 0 outside the thaw
    tide: Floats  # about unit amplitude
    surge: Floats  # unit variance


def draw_weather(draw: Signals, cold: bool) -> Weather:
    """A `cold` climate freezes in winter and has a thaw in spring."""
    summer = -draw.wave(YEAR, 0.25)
    clear = np.clip(0.75 + 0.3 * draw.smooth(1.0), 0.1, 1.1)
    sun = np.maximum(draw.wave(1, -0.25) + draw.between(0.1, 0.35) * summer, 0)
    light = sun * clear * np.exp(draw.between(0.03, 0.3) * draw.rough(0.03))
    mean = draw.between(2, 10) if cold else draw.between(11, 26)
    swing = draw.between(7, 14) if cold else draw.between(2, min(12, 32 - mean))
    spells = draw.between(1.5, 4.5) * (1 - 0.3 * summer) * draw.smooth(draw.between(2, 5))
    daily = draw.between(6, 16) * (draw.lagged(light, 0.12) - 0.25)
    air = mean + swing * summer + spells + draw.smooth(40) + daily
    wet = draw.between(0, 1.5) * draw.wave(YEAR, draw.between(0, 1)) + 0.6 * draw.smooth(30)
    wet += 0.4 * draw.smooth(250)  # wet years and dry ones
    rate = draw.scale(0.05, 0.45) * np.exp(wet + 0.6 * draw.smooth(3) - 0.5)
    thaw = np.exp(-0.5 * ((draw.days % YEAR - draw.between(100, 165)) / draw.between(12, 35)) ** 2)
    warmth = np.exp(0.1 * draw.lagged(spells, 1) + draw.between(0.005, 0.05) * daily)
    return Weather(
        summer,
        air,
        light,
        np.exp(0.55 * draw.smooth(0.5) + draw.between(0, 0.4) * draw.wave(1, -0.4)),
        draw.smooth(3) + draw.between(0.2, 1.2) * (draw.wave(1) + 0.6 * draw.wave(0.5, 0.2)),
        draw.pulses(rate, draw.between(0.8, 1.4)),
        rate,
        logistic(draw.between(-2.5, 1) + 2 * draw.wave(YEAR, draw.between(0, 1))),
        draw.between(0.2, 0.7) * wet,
        cold * draw.chance(0.75) * draw.scale(1, 15) * thaw * warmth,
        _tide(draw),
        draw.smooth(draw.between(0.7, 3)),
    )


def _tide(draw: Signals) -> Floats:
    """The M2, S2, N2, K1 and O1 constituents, from semidiurnal to mainly diurnal."""
    diurnal = draw.scale(0.1, 1.5)
    parts = ((12.42, 1), (12, draw.between(0.1, 0.4)), (12.66, 0.2), (23.93, diurnal))
    tide = sum(
        size * draw.wave(hours / 24, draw.between(0, 1))
        for hours, size in (*parts, (25.82, 0.7 * diurnal))
    )
    return np.asarray(tide) / np.sqrt(1.1 + 1.5 * diurnal**2)
