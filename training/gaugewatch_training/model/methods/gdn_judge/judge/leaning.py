"""What is added to each sensor's logit, so that one threshold suits every kind of sensor.

The sizes were chosen on groups held out of `learn`, where the usual threshold then flags 0.4 to
0.5% of the sound readings.
"""

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats
from gaugewatch_edge.sensors.quantities import WATER_QUANTITIES, Quantity

from .profile import Profile

_EVERY = 0.9
_LEVEL = 0.7  # for a sensor that keeps to one level, as the simulator showed
# In waters that it has not met, the network doubts these too readily,
_WARY: dict[Quantity, float] = {"temperature": -1.0, "oxygen": -1.0, "conductance": -0.3}
# and these on a sonde too little: depth since it also learns from gauges, which pass any flood.
_SONDES_DEPTH, _SONDES_PH = 1.5, 0.7
# A gauge learns to heed drift, and so would flag more of a sound river. This takes that back.
_GAUGE = -0.4
# Not told what a sensor measures, it takes the water's bursts for faults, as turbidity's are.
# A sensor counts as bursting by degrees, as its large steps go from half its spread to twice that.
_UNKNOWN_BURSTS, _BURSTS = -0.8, np.log([0.5, 2.0])


def leaning(p: Profile) -> Floats:
    """For each sensor."""
    return (
        _EVERY
        + _LEVEL * (1 - p.wanders)
        + sum(size * p.measures(quantity) for quantity, size in _WARY.items())
        + _SONDES_DEPTH * _sondes_depth(p)
        + _SONDES_PH * p.measures("ph") * _on_sonde(p)
        + _GAUGE * like_a_gauge(p)
        + _UNKNOWN_BURSTS * _unknown(p) * _bursts(p)
    )


def like_a_gauge(p: Profile) -> Floats:
    """From 0 to 1: a level or flow but a sonde's depth, or a nameless sensor that is as smooth."""
    return p.measures("level", "flow") - _sondes_depth(p) + _unknown(p) * (1 - _bursts(p))


def is_gauge(p: Profile) -> Bools:
    """Which sensors the gauges' network judges."""
    return like_a_gauge(p) >= 0.5


def _unknown(p: Profile) -> Floats:
    return p.wanders * (1 - p.measures(*WATER_QUANTITIES))


def _bursts(p: Profile) -> Floats:
    return np.interp(np.log(p.large_step / p.spread), _BURSTS, (0, 1))


def _sondes_depth(p: Profile) -> Floats:
    """Of all levels, only a depth has a natural scale. Any other is a gauge, even at a sonde."""
    return p.measures("level") * (p.natural[0] > 0) * _on_sonde(p)


def _on_sonde(p: Profile) -> Floats:
    return (p.measures("conductance", "oxygen", "ph")[p.mates] * p.is_mate).max(axis=0)
