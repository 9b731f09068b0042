"""The array types that cross module borders."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Ints = NDArray[np.int64]
Codes = NDArray[np.signedinteger[Any]]  # small whole numbers, of whatever width holds them
Bools = NDArray[np.bool_]


def known(number: float) -> float | None:
    """None in place of NaN, for a number that leaves an array for a record."""
    return None if math.isnan(number) else number


def places(marks: Bools | Ints) -> list[int]:
    """Where a row of marks is true, or not zero."""
    return marks.nonzero()[0].tolist()


def thousandths(numbers: Floats) -> Floats:
    """As `round(3)`, which takes several times as long on one tick."""
    return np.rint(numbers * 1000.0) / 1000.0
