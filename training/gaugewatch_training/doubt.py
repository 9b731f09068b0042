"""What the judge's score, which is -ln(1 - p), says of the chance p of a fault."""

import numpy as np

from gaugewatch_edge.arrays import Floats

LEAST_SCORE = 0.001  # scores are rounded to this, and 0 has no logit
FEWEST_MATES = 3  # over which a sonde's doubt is averaged, so that one probe is never most of it


def doubt_of(scores: Floats) -> Floats:
    """The chance itself."""
    return -np.expm1(-np.maximum(scores, LEAST_SCORE))


def logit_of(scores: Floats) -> Floats:
    """ln(p / (1 - p))"""
    return np.maximum(scores, LEAST_SCORE) + np.log(doubt_of(scores))
