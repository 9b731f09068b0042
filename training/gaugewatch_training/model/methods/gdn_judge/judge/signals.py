"""The terms that the judge's features are written in: signals, yardsticks and their memories.

A signal is a number for each reading. There are three sets, in the order that they become known.
Each member's value says how it is made. Sizes are in the sensor's scaled units.
"""

from dataclasses import dataclass
from enum import Enum, unique
from math import inf


@unique
class Own(Enum):
    """What follows from a sensor's readings alone."""

    ZERO = "0"
    ONE = "1"
    RECENT = "1 where there is a reading, or was one within three of its periods"
    VALUE = "the reading less the history's median; the latest reading where there is none"
    TAMED = "VALUE, with what lies far beyond the usual range compressed by a logarithm"
    LEVEL = "compress(VALUE / SPREAD)"
    LOW_TAIL = "exp(-2 LEVEL), whose mean follows the lowest readings"
    LOG_RATIO = "log(reading / the history's median) / 2, where a ratio means something"
    NATURAL = "temperature, pH, oxygen, turbidity or depth on a scale that all sites share"
    READING = "the reading itself, so that 0 is the instrument's zero"
    SIZE = "|READING|, and a little more so that it is never 0"
    NEGATIVE = "how far it is below both that zero and the usual range, or 0"
    ABOVE = "how far VALUE is above the usual range, or 0"
    BELOW = "how far it is below, or 0"
    STEP = "the first difference, scaled down after a gap"
    RATE = "the first difference for each tick that it took"
    REPEATED = "1 where the reading equals the one before"
    CHANGED = "1 - REPEATED"
    GAP = "log(1 + the readings that were missed just before this one)"


@unique
class Compared(Enum):
    """What follows from comparing a reading with its past, its forecast and other sensors."""

    TAMED_STEP = "the first difference of TAMED"
    SECOND_DIFFERENCE = "STEP less the STEP before"
    REVERSAL = "1 where STEP turns back on the STEP before, 0 where it goes on"
    ERROR = "the reading less the GDN's forecast, scaled down after a gap"
    RAW_RESIDUAL = "ERROR less what the peers' errors explain"
    PEER_RESIDUAL = "the same, with a peer that stands out replaced by what its own peers say"
    PEER_SUPPORT = "the share of the peers' weight that was there to use"
    JUMP = "PEER_RESIDUAL where it is far larger than usual, or 0"
    JUMP_UNIT = "PEER_RESIDUAL, or a great deal more where it is not large"
    JUMP_SIZE = "|JUMP|"
    CREEP = "TAMED_STEP, or 0 where there is a JUMP"
    DEPARTURE_4 = "TAMED less its mean over 4 readings"
    DEPARTURE_16 = "the same over 16"
    DEPARTURE_64 = "the same over 64"
    DEPARTURE_300 = "the same over 300"
    UNEXPLAINED_16 = "DEPARTURE_16 less what the neighbours' alone predict"
    UNEXPLAINED_64 = "the same for DEPARTURE_64"
    UNEXPLAINED_300 = "the same for DEPARTURE_300"
    UNEXPLAINED_LEVEL = "TAMED less what the neighbours' alone predict"
    RUN_LENGTH = "the readings so far in this run of equal ones"
    AFTER_REPEAT = "1 where the reading before was REPEATED"
    AFTER_CHANGE = "1 - AFTER_REPEAT"
    WIDTHS_OUT = "(ABOVE + BELOW) / the width of the usual range"
    FAR_OUT = "0 up to two WIDTHS_OUT, rising to 1 at three"
    FREEZING = "1 for a thermometer at 0 °C, falling to 0 half a degree away"
    RISING = "for a level or flow, DEPARTURE_64 if above 0; for others 0"
    DRY = "for a conductance, BELOW; for others 0"


@unique
class Screened(Enum):
    """What follows from the screen, which is the first of the judge's two networks."""

    SUSPICION = "the screen's logit of a fault, over 4"
    DOUBT = "its chance of a fault"
    TRUST = "1 where that chance is small, falling to nearly 0"
    ONSET = "its chance that a fault begins with this reading"
    RECOVERY = "its chance that one has just ended"
    BREAK = "its chance that the step is the instrument's and not the water's"
    FALSE_STEP = "BREAK x SURPRISE"
    FAULTY_STEP = "FALSE_STEP x (1 - RECOVERY): the step out of a fault is no new error"
    TRUSTED_RESIDUAL = "ERROR less what the errors of the trusted peers explain"
    SURPRISE = "TRUSTED_RESIDUAL, not scaled down after a gap"
    UNEXPLAINED_STEP = "TAMED_STEP less what the trusted neighbours' steps predict"
    UNEXPLAINED_CREEP = "UNEXPLAINED_STEP x (1 - BREAK)"
    UNEXPLAINED_IN_FAULT = "UNEXPLAINED_STEP x (1 - RECOVERY)"
    RISE = "the mean CREEP over 5 readings, if above 0, and a little more so that it is never 0"
    FALL = "the same, if below 0"
    TREND_5 = "that mean less what the trusted neighbours' predict"
    TREND_24 = "the same over 24"
    SPEED = "|TREND_5|, and a little more"
    UNEVENNESS = "|TREND_5 - TREND_24|, and a little more. A drift has less of it than a flood"
    INSIDE = "1 where VALUE is within the usual range, falling to 0 a little beyond it"
    OUTSIDE = "1 - INSIDE"
    MATES_DOUBT = "the mean DOUBT of the station's other sensors"
    MATES_BREAK = "their mean BREAK"
    VISIT = "1 where the station's other sensors break too, or after a gap"
    NEIGHBOURS_DOUBT = "the mean DOUBT of the sensor's neighbours"


@unique
class Yardstick(Enum):
    """Sizes that were measured on the sensor's history."""

    SPREAD = "the distance from the 10th to the 90th percentile, over 2.5"
    QUARTER_RANGE = "a quarter of the usual range, which is from the 0.1th to the 99.9th"
    RESOLUTION = "the step that readings are rounded to"
    LARGE_STEP = "the 99.8th percentile of |STEP|"
    LARGE_DEPARTURE = "the 98th percentile of |DEPARTURE_16|"
    LONGEST_RUN = "the longest run of equal readings that is natural"
    NATURAL_UNIT = "a quarter of the natural scale's unit, or else of the history's median"
    RESIDUAL_SPREAD = "the robust standard deviation of PEER_RESIDUAL"


Signal = Own | Compared | Screened


@dataclass(frozen=True)
class Usual:
    """The geometric mean of a signal's size in the history. It must be one of `SIZED`."""

    source: Signal


@dataclass(frozen=True)
class Sum:
    """A sum that fades by e over `memory` readings, and through gaps as if they had been there.

    A reading counts, and ages the sum, as far as `gate` is 1. `reset` empties the sum first.
    """

    source: Signal
    memory: float = inf
    gate: Signal = Own.ONE
    reset: Signal = Own.ZERO


@dataclass(frozen=True)
class Mean:
    """The signal's `Sum` over that of 1: an exponentially weighted mean."""

    source: Signal
    memory: float
    gate: Signal = Own.ONE
    reset: Signal = Own.ZERO


@dataclass(frozen=True)
class Size:
    """A running geometric mean of |signal|, which starts at `Usual`."""

    source: Signal
    memory: float
    gate: Signal = Own.ONE


@dataclass(frozen=True)
class Previous:
    """The signal at the sensor's reading before this tick."""

    source: Signal


Memory = Sum | Mean | Size | Previous
Term = Signal | Yardstick | Usual | Memory

# The signals whose usual size is measured on the history.
SIZED: tuple[Signal, ...] = (
    Own.STEP,
    Compared.SECOND_DIFFERENCE,
    Compared.PEER_RESIDUAL,
    Compared.DEPARTURE_16,
    Compared.DEPARTURE_64,
    Compared.DEPARTURE_300,
    Compared.UNEXPLAINED_16,
    Compared.UNEXPLAINED_64,
    Compared.UNEXPLAINED_300,
    Compared.UNEXPLAINED_LEVEL,
)
# The memories of the departures that neighbours are asked to explain.
HORIZONS = (16, 64, 300)
# Memories of this many readings or more are of 15-minute readings, and stand for a span of time.
TIMED_FROM = 48
