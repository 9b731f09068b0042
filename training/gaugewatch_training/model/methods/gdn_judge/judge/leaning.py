"""What is added to each sensor's logit, so that one threshold suits every kind of sensor.

The sizes were chosen on groups held out of `learn`, where the usual threshold then flags 0.4 to
0.5% of the sound readings. The last tenth of `_EVERY` came off so that flags end soon after noise.
"""

import numpy as np

from gaugewatch_edge.arrays import Floats
from gaugewatch_edge.sensors.quantities import WATER_QUANTITIES

from .profile import Profile

_EVERY = 0.8
_LEVEL = 0.7  # for a sensor that keeps to one level, as the simulator showed
# In waters that it has not met, the network doubts conductance and oxygen too readily,
_WARY = -1.0
# and a sonde's depth too little, since it also learns from gauges, which pass any flood.
_DEPTH = 0.8
# Not told what a sensor measures, it takes the water's bursts for faults, as turbidity's are.
# A sensor counts as bursting by degrees, as its large steps go from half its spread to twice that.
_UNKNOWN_BURSTS, _BURSTS = -0.8, np.log([0.5, 2.0])


def leaning(p: Profile) -> Floats:
    """For each sensor."""
    bursts = np.interp(np.log(p.large_step / p.spread), _BURSTS, (0, 1))
    unknown = p.wanders * (1 - p.measures(*WATER_QUANTITIES))
    on_sonde = p.measures("conductance", "oxygen", "ph")[p.mates].max(axis=0)
    return (
        _EVERY
        + _LEVEL * (1 - p.wanders)
        + _WARY * p.measures("conductance", "oxygen")
        + _DEPTH * p.measures("level") * on_sonde
        + _UNKNOWN_BURSTS * unknown * bursts
    )
