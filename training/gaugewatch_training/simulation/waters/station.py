"""How the water moves at one station: runoff, gates, tides and layers."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gaugewatch_edge.arrays import Floats

from .signals import Signals, logistic
from .weather import Weather

Water = Literal["river", "creek", "regulated", "tidal", "estuary", "lake"]


@dataclass(frozen=True)
class Catchment:
    """What a site's stations have roughly in common."""

    water: Water
    rise: float  # days for a storm to come through
    flashiness: float  # a usual storm's peak, in base flows
    releases: Floats  # a dam's outflow, in base flows


@dataclass(frozen=True)
class Station:
    """Every array has one value for each tick."""

    water: Water
    flow: Floats  # about 1 between storms
    quick: Floats  # the part of it that is storm runoff
    flush: Floats  # what a storm washes in, ahead of its peak
    tide: Floats  # zero where there is none
    current: Floats  # the tide's, of about unit amplitude
    mixing: Floats  # which water is passing: the sea's or the land's, the upper or lower layer's
    eddies: Floats  # unit variance
    layered: Floats  # 0 to 1: how far the probe is cut off from the surface
    temperature: Floats  # °C, below zero while ice forms


def draw_catchment(draw: Signals, water: Water) -> Catchment:
    """A creek rises in minutes; a lake, in days."""
    rises = {"creek": (0.002, 0.04), "lake": (0.2, 2.0), "tidal": (0.3, 3.5), "estuary": (0.1, 2.0)}
    flashiness = draw.scale(3, 80) if water == "creek" else draw.scale(0.15, 8)
    if water == "tidal":
        flashiness = draw.scale(0.4, 8)
    gated = water == "regulated" or (water == "tidal" and draw.chance(0.4))
    releases = _releases(draw) if gated else np.zeros(len(draw.days))
    return Catchment(water, draw.scale(*rises.get(water, (0.03, 0.7))), flashiness, releases)


def _releases(draw: Signals) -> Floats:
    """Gates that are moved now and then, or turbines that follow the day's demand."""
    gates = np.exp(draw.between(0.1, 0.8) * draw.held(draw.scale(0.05, 2)))
    if draw.chance(0.45):
        return gates
    demand = draw.wave(1, -0.3) + draw.between(0, 0.9) * draw.wave(0.5, 0.1)
    demand += 0.5 * draw.smooth(0.3) + 0.7 * draw.smooth(8) - (draw.days % 7 < 2) * draw.chance(0.6)
    turbines = sum(
        demand > level for level in draw.random.normal(0, 0.6, draw.random.integers(1, 4))
    )
    return draw.scale(0.5, 10) * turbines * gates**0.3


def draw_station(draw: Signals, weather: Weather, catchment: Catchment) -> Station:
    """One place in the catchment."""
    water, rise = catchment.water, catchment.rise
    rise *= draw.scale(0.8, 1.25) if water == "tidal" else draw.scale(0.4, 2.5)
    # Runoff from a thunderstorm reaches one gauge alone, and a lake or an estuary hardly at all.
    patchy = weather.patchy * (0.15 if water in ("tidal", "estuary", "lake") else 1)
    own = draw.pulses(weather.storm_rate * (0.05 + patchy), 1.1) * (0.2 + 0.8 * patchy)
    shared = weather.storms * np.exp((0.15 + patchy) * draw.rough(0.3) - patchy)
    storms = draw.delayed(shared, min(rise, 0.5) * draw.between(0, 2)) + own
    bursts = np.exp(draw.between(0.2, 1) * draw.rough(0.03))
    rain = (
        draw.lagged(np.r_[0.0, storms[1:]], draw.scale(0.003 if water == "creek" else 0.01, 0.15))
        * bursts
    )
    rain *= catchment.flashiness * draw.scale(0.5, 2)
    fall = rise * draw.between(1.5, 8) + 0.02
    quick = draw.decaying(rain, rise, fall)
    slow = draw.between(0.01, 0.2) * draw.decaying(rain, 2 * rise, draw.scale(1, 15) + fall)
    base = np.exp(draw.between(0.5, 1.3) * weather.wetness + 0.05 * draw.smooth(3))
    base *= 1 - draw.scale(0.003, 0.15) * draw.lagged(weather.light, draw.between(0.1, 0.4))
    ramp = draw.scale(0.005, 0.08)
    released = draw.lagged(draw.lagged(draw.delayed(catchment.releases, 3 * ramp), ramp), ramp)
    melt = draw.lagged(draw.delayed(weather.melt, draw.between(0, 0.3)), 0.1)
    flow = base + quick + slow / (1 + slow / 30) + melt + released * draw.chance(0.85)
    if water in ("river", "creek") and draw.chance(0.12):  # the bed dries out
        flow = np.maximum(flow - np.quantile(flow, draw.between(0.05, 0.5)), 0)

    tidal = water in ("tidal", "estuary") or (water == "river" and draw.chance(0.06))
    tide = draw.lagged(draw.delayed(weather.tide, draw.between(0, 0.1)), 0.01) * tidal
    tide += draw.between(0, 0.2) * tide**2  # shallow water steepens it
    current = np.gradient(tide) * draw.per_day / 12
    eddies = draw.rough(draw.scale(0.005, 0.1)) * np.exp(0.5 * draw.smooth(0.4) - 0.2)
    mixing = tide + tidal * draw.between(0.1, 1) * (weather.surge + draw.smooth(0.25))
    layered = np.zeros(len(flow))
    if (water == "lake" and draw.chance(0.7)) or (water == "estuary" and draw.chance(0.5)):
        stirring = draw.between(1, 4) * (draw.lagged(weather.wind, draw.scale(0.05, 1)) - 1.2)
        stability = draw.between(1, 6) * weather.summer + draw.between(-3, 2) - stirring
        layered = logistic(stability + draw.between(0.3, 2) * (mixing + eddies))
    if water == "lake":  # internal waves
        seiche = draw.wave(draw.scale(0.1, 1.5)) * draw.smooth(1) + draw.smooth(0.15)
        mixing = (0.1 + layered) * seiche
    flush = draw.decaying(rain, rise * draw.between(0.3, 1), fall * draw.between(0.2, 0.8))
    temperature = _temperature(draw, weather, water, flow, flush, mixing, eddies, layered)
    return Station(water, flow, quick, flush, tide, current, mixing, eddies, layered, temperature)


def _temperature(
    draw: Signals,
    weather: Weather,
    water: Water,
    flow: Floats,
    flush: Floats,
    mixing: Floats,
    eddies: Floats,
    layered: Floats,
) -> Floats:
    inertia = draw.scale(1, 10) if water in ("lake", "tidal", "estuary") else draw.scale(0.15, 3)
    sunshine = draw.lagged(weather.light, draw.between(0.05, 0.25)) - 0.25
    surface = draw.lagged(weather.air, inertia)
    surface += draw.scale(0.3, 5) * sunshine / (1 + inertia / 3) / (0.7 + 0.3 * flow) ** 0.4
    deep = draw.lagged(weather.air, draw.scale(15, 120))
    ground = draw.between(0, 0.5)
    heat = (1 - ground) * surface + ground * np.maximum(deep, 5)
    heat += draw.between(0.1, 0.8) * layered * np.minimum(deep - surface - 2, 0)
    heat += draw.scale(0.1, 1.5) * mixing * (0.6 * weather.summer + 0.6 * draw.smooth(4))
    heat += draw.scale(0.02, 0.25) * eddies * np.minimum(np.abs(mixing), 1)
    inflow = draw.between(0, 0.5) * flush / (3 + flush)
    heat += inflow * (weather.air - heat + draw.between(-4, 4))
    cooling = draw.scale(0.1, 2) * (water == "regulated")
    return heat - cooling * np.log1p(flow) * weather.summer - 0.2 * np.sqrt(weather.melt) * heat / 3
