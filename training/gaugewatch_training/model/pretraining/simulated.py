"""Sites from the simulator, which has what is rare in the records."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from gaugewatch_edge.sensors.quantities import Quantity
from gaugewatch_training.simulation.failures.planting import plant_failures
from gaugewatch_training.simulation.waters.droughts import with_droughts
from gaugewatch_training.simulation.waters.floods import with_floods
from gaugewatch_training.simulation.waters.record import Record, draw_field_record, draw_record
from gaugewatch_training.simulation.waters.swells import with_swell

from .sites import Site, make_site

_FIELDS = 0.07  # the share of sites whose sensors each keep to one level
_DIRTY = 0.25  # and of those whose history has faults in it
_NAMELESS = (0.5, 0.12)  # and of those whose names say nothing: with one quantity, and with more
_DEPTHS = 0.25  # and of those whose levels are called depths, which in the records only sondes' are
_LATE = 0.1  # and of those whose stations are now and then late, and so absent
_FLOODED = 0.45  # and of those with floods far beyond any in their history
_DRYING = 0.4  # and of those whose streams run dry
_TOLD = 0.9  # the share of sensors whose names say what they are, at a site where any do
_REPLACED = 0.03  # the share of sensors that round more coarsely than in their history
_LATE_TICKS, _LATE_SHARE = 64, 0.15
# A network of gauges: what each station measures, their number, and the faults' rarity.
_GAUGES: tuple[Quantity, ...] = ("level", "level", "level", "flow")
_STATIONS, _GAUGES_RARITY = (1, 10), 0.6
_SWELLING = 0.4  # the share of those networks whose levels share a slow swell


def draw_simulated(seed: tuple[int, ...], ticks: int) -> Site:
    """A site on any water, with faults planted in `ticks` of it."""
    random = np.random.default_rng(seed)
    draw = draw_field_record if random.random() < _FIELDS else draw_record
    return _site(partial(draw, random, ticks), 1.0, random)


def draw_gauges(seed: tuple[int, ...], ticks: int) -> Site:
    """A river network's gauges, of which the records have few, and hardly any with a fault."""
    random = np.random.default_rng(seed)
    layout = [[_GAUGES[random.integers(len(_GAUGES))]]] * int(random.integers(*_STATIONS))
    swelling = random.random() < _SWELLING

    def draw() -> Record:
        record = draw_record(random, ticks, None, layout)
        return with_swell(record, random) if swelling else record

    return _site(draw, _GAUGES_RARITY, random)


def _site(draw: Callable[[], Record], rarity: float, random: np.random.Generator) -> Site:
    record = draw()
    while (np.count_nonzero(~np.isnan(record.history), axis=0) <= 100).any():
        record = draw()
    if random.random() < _DRYING:
        record = with_droughts(record, random)
    history, count = record.rounded(record.history), len(record.steps)
    if random.random() < _DIRTY:
        history = plant_failures(record, record.history, random, rarity=12).readings
    coarser = np.where(random.random(count) < _REPLACED, random.choice([2, 5, 10], count), 1)
    record = replace(record, steps=record.steps * coarser)
    if random.random() < _FLOODED:
        wet = with_floods(history, record.later, record.quantities, record.stations, random)
        record = replace(record, later=wet)
    later = plant_failures(record, record.later, random, record.surroundings, rarity)
    if random.random() < _LATE:
        ticks = len(record.later)
        spells = random.random((ticks // _LATE_TICKS + 1, record.stations.max() + 1)) < _LATE_SHARE
        later.readings[np.repeat(spells, _LATE_TICKS, axis=0)[:ticks, record.stations]] = np.nan
    named = random.random() > _NAMELESS[len(set(record.quantities)) > 1]
    level = "depth" if random.random() < _DEPTHS else "level"
    names = (level if quantity == "level" else quantity for quantity in record.quantities)
    told = [name if named and random.random() < _TOLD else None for name in names]
    return make_site(record, history, later, told, random)
