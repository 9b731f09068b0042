"""A random branching river network with a sensor on every segment."""

from dataclasses import dataclass

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class RiverNetwork:
    """Sensor 0 is at the outlet, and every sensor comes after the one downstream of it."""

    places: Floats  # sensors x 2
    downstream: Ints  # sensors; -1 at the outlet
    distance: Floats  # sensors: along the stream to the outlet
    drains: Bools  # sensors x sensors: [i, j] if i's water passes j, or i is j

    def tail_up(self, variance: float, reach: float) -> Floats:
        """The tail-up covariance (Buchhorn et al. 2023, equation 4), weighted by Shreve order."""
        headwaters = self.drains.sum(axis=0) == 1
        order = self.drains[headwaters].sum(axis=0)
        weight = np.sqrt(np.minimum.outer(order, order) / np.maximum.outer(order, order))
        apart = np.abs(np.subtract.outer(self.distance, self.distance))
        return weight * variance * np.exp(-apart / reach) * (self.drains | self.drains.T)


def grow_network(sensors: int, random: np.random.Generator) -> RiverNetwork:
    """Grow upstream from the outlet, extending a tip or forking a segment each time."""
    places, heading = np.zeros((sensors, 2)), np.full(sensors, np.pi / 2)
    downstream, distance = np.full(sensors, -1), np.zeros(sensors)
    drains, branches = np.eye(sensors, dtype=bool), np.zeros(sensors, dtype=int)
    for sensor in range(1, sensors):
        odds = np.array([3.0, 1.0, 0.0])[branches[:sensor]]
        below = downstream[sensor] = random.choice(sensor, p=odds / odds.sum())
        branches[below] += 1
        length = random.uniform(0.5, 2.0)
        angle = heading[sensor] = heading[below] + random.uniform(-0.9, 0.9)
        places[sensor] = places[below] + length * np.array([np.cos(angle), np.sin(angle)])
        distance[sensor] = distance[below] + length
        drains[sensor] |= drains[below]
    return RiverNetwork(places, downstream, distance, drains)
