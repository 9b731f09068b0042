"""The running sums and scales that the judge's step keeps for each sensor, as tables.

The step and the profile of a site's history both follow these, so the two cannot disagree.
Memories are in readings.
"""

from typing import NamedTuple


class Running(NamedTuple):
    """A leaky memory of the signal named `source`. A `sound` one stands still during a fault."""

    source: str
    memory: float
    sound: bool = False


# A leaky sum of steps is the reading's distance from its own running mean.
SUMS = {
    "away4": Running("step", 4),
    "away16": Running("step", 16),
    "away64": Running("step", 64),
    "away300": Running("step", 300),
    "away1500": Running("step", 1500),
    "left3": Running("step", 3, sound=True),
    "left64": Running("step", 64, sound=True),
    "left1000": Running("step", 1000, sound=True),
    "slip8": Running("slip", 8),
    "slip48": Running("slip", 48),
    "slip300": Running("slip", 300, sound=True),
    "residuals": Running("residual", 4),
    "jumps": Running("jump", 250),
    "leaps": Running("leap", 3000),
}

# Running means of the logarithm of a signal's size.
SCALES = {
    "step6": Running("step", 6),
    "step40": Running("step", 40),
    "step64": Running("step", 64, sound=True),
    "step700": Running("step", 700, sound=True),
    "bend4": Running("bend", 4),
    "bend24": Running("bend", 24),
    "bend150": Running("bend", 150),
    "bend600": Running("bend", 600, sound=True),
    "error100": Running("error", 100, sound=True),
    "residual5": Running("residual", 5),
    "residual100": Running("residual", 100, sound=True),
    "swing16": Running("away16", 500, sound=True),
    "swing64": Running("away64", 700, sound=True),
    "swing64_now": Running("away64", 100),
    "swing300": Running("away300", 1000, sound=True),
    "slipping8": Running("slip8", 400, sound=True),
    "slipping48": Running("slip48", 700, sound=True),
}
