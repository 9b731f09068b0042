"""A whole site's sound record: a history to train on, and a later stretch to judge."""

from dataclasses import dataclass

import numpy as np

from gaugewatch_edge.arrays import Floats, Floats32, Ints
from gaugewatch_edge.sensors.quantities import Quantity

from ..gaussian import MixedModel, simulate_gaussian
from ..network import grow_network
from .channels import CHANNELS
from .instruments import draw_gaps, measure
from .signals import Signals
from .station import Water, draw_catchment, draw_station
from .weather import YEAR, draw_weather

WATERS: dict[Water, float] = {
    "river": 0.35,
    "creek": 0.15,
    "regulated": 0.09,
    "tidal": 0.09,
    "estuary": 0.24,
    "lake": 0.08,
}
_SONDE: dict[Quantity, float] = {
    "temperature": 0.92,
    "conductance": 0.88,
    "oxygen": 0.7,
    "ph": 0.6,
    "turbidity": 0.65,
    "level": 0.55,
    "flow": 0.15,
    "unknown": 0.2,
}
_UNKNOWN: Quantity = "unknown"
_TO_THREE_DIGITS = ("flow", "conductance", "turbidity")
_TICKS_PER_DAY = (24, 48, 96, 96, 96, 96, 96, 144, 144, 288)
_LONGEST_HISTORY = 35_100  # ticks
_SETTLING_DAYS = 15  # left out after a pause, while the water catches up with the season


@dataclass(frozen=True)
class Surroundings:
    """What a failing sonde meets, at each tick of the later stretch."""

    air: Floats32  # ticks; °C
    tide: Floats32  # stations x ticks
    frost: Floats32  # stations x ticks; above zero while ice forms


@dataclass(frozen=True)
class Record:
    """Readings are ticks x sensors, NaN in gaps, and not yet rounded to `steps`."""

    history: Floats
    later: Floats
    per_day: float
    steps: Floats  # sensors
    quantities: tuple[Quantity, ...]
    stations: Ints  # sensors
    surroundings: Surroundings | None  # None where no weather was simulated
    three_digits: bool = False  # as some agencies publish
    real: bool = False

    @property
    def steady(self) -> bool:
        """Whether its sensors each keep to one level, as those of no real water do."""
        return self.surroundings is None and not self.real

    def rounded(self, readings: Floats) -> Floats:
        """As the loggers write them."""
        steps = self.steps
        if self.three_digits:
            size = np.log10(np.maximum(np.abs(np.nan_to_num(readings)), 1e-9))
            coarse = np.maximum(steps, 10 ** (np.floor(size) - 2))
            steps = np.where(np.isin(self.quantities, _TO_THREE_DIGITS), coarse, steps)
        return np.round(readings / steps) * steps


def draw_record(
    random: np.random.Generator,
    ticks: int,
    water: Water | None = None,
    layout: list[list[Quantity]] | None = None,
) -> Record:
    """A site on any water, with a history of three weeks to a year and `ticks` more.

    `layout` has each station's quantities. What is not given is drawn.
    """
    water = water or list(WATERS)[random.choice(len(WATERS), p=list(WATERS.values()))]
    per_day = float(random.choice(_TICKS_PER_DAY))
    span = YEAR if random.random() < 0.25 else 20 * 12 ** random.random() ** 0.7
    known = int(min(span * per_day, _LONGEST_HISTORY))
    paused = random.random() < 0.65
    resumed = known + paused * int(_SETTLING_DAYS * per_day)
    days = random.uniform(0, YEAR) + np.arange(resumed + ticks) / per_day
    days[known:] += paused * random.uniform(0, YEAR)
    cold = random.random() < (0.08 if water in ("estuary", "tidal") else 0.45)
    if cold and random.random() < 0.3:  # or ice would be too rare to learn
        days += random.uniform(-50, 10) % YEAR - days[resumed] % YEAR + YEAR
    draw = Signals(random, days, per_day)
    weather = draw_weather(draw, cold)
    catchment = draw_catchment(draw, water)

    columns, steps, quantities, places, tides, frosts = [], [], [], [], [], []
    for place, carried in enumerate(layout or _draw_layout(draw, water)):
        station = draw_station(draw, weather, catchment)
        services = draw.pulses(1 / draw.between(12, 45), 0) > 0
        services[known] = paused
        outages = draw_gaps(draw, draw.scale(0.005, 0.1)) | (services & draw.chance(0.5))
        period = int(random.choice([2, 3, 4, 6])) if place and draw.chance(0.08) else 1
        outages |= np.arange(len(days)) % period != 0
        tides.append(station.tide[resumed:])
        frosts.append(-station.temperature[resumed:])
        for quantity in carried:
            truth = CHANNELS[quantity](draw, weather, station)
            if paused and (water, quantity) != (
                "estuary",
                "conductance",
            ):  # the sea does not change
                truth[known:] = _another_year(draw, truth[known:], quantity)
            readings, step = measure(draw, truth, quantity, station, services)
            readings[outages | draw_gaps(draw, draw.scale(0.002, 0.05))] = np.nan
            columns.append(readings)
            steps.append(step)
            quantities.append(quantity)
            places.append(place)
    values = np.column_stack(columns)
    around = Surroundings(
        *(np.array(part, dtype=np.float32) for part in (weather.air[resumed:], tides, frosts))
    )
    return Record(
        values[:known],
        values[resumed:],
        per_day,
        np.array(steps),
        tuple(quantities),
        np.array(places),
        around,
        draw.chance(0.2),
    )


def draw_field_record(random: np.random.Generator, ticks: int) -> Record:
    """Sensors that each keep to one level, as in the simulations of Buchhorn et al. 2023."""
    sensors, known = int(random.integers(5, 36)), int(random.integers(1500, 5000))
    network, model = grow_network(sensors, random), MixedModel.draw(random)
    values = simulate_gaussian(network, model, known + ticks, random.random() < 0.5, random)
    values[random.random(values.shape) < random.choice([0, 0, 0.01, 0.15])] = np.nan
    return Record(
        values[:known],
        values[known:],
        float(random.choice(_TICKS_PER_DAY)),
        np.full(sensors, 1e-4),
        (_UNKNOWN,) * sensors,
        np.arange(sensors),
        None,
    )


def _draw_layout(draw: Signals, water: Water) -> list[list[Quantity]]:
    """Each station's quantities: a few sondes, or a network of one or two kinds of gauge."""
    if draw.chance({"tidal": 0.3, "estuary": 0.92, "lake": 0.75}.get(water, 0.55)):
        sonde = [quantity for quantity, share in _SONDE.items() if draw.chance(share)]
        return [sonde or ["level"]] * int(draw.random.choice([1, 1, 1, 2, 2, 3, 4]))
    level: list[Quantity] = ["level"]
    gauges: tuple[list[Quantity], ...] = (
        *[level] * 8,
        ["turbidity"],
        ["turbidity", "level"],
        ["conductance", "temperature"],
        ["level", "flow"],
        ["level", "flow"],
        ["flow"],
        ["temperature"],
        ["temperature", "oxygen"],
    )
    if water == "tidal" and draw.chance(0.6):
        return [["level", "flow"]] * int(draw.random.integers(1, 5))
    return [gauges[draw.random.integers(len(gauges))]] * int(draw.random.integers(1, 10))


def _another_year(draw: Signals, truth: Floats, quantity: Quantity) -> Floats:
    """Months on, a bed has scoured or filled, and the water's chemistry has moved a little."""
    change = float(draw.random.standard_normal())
    if quantity == "level":
        return truth + draw.scale(0.04, 0.4) * change
    if quantity == "ph":
        return truth + 0.1 * change
    spread = {"conductance": 0.04, "turbidity": 0.35, "flow": 0.3, "oxygen": 0.04}
    return truth * np.exp(spread.get(quantity, 0) * change)
