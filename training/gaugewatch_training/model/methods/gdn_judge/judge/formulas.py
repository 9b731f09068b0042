"""The few kinds of formula that make a feature from terms. compress(x) is sign(x) log(1 + |x|)."""

from collections.abc import Iterator
from dataclasses import dataclass

from .signals import Own, Term


@dataclass(frozen=True)
class Ratio:
    """compress(first / second)"""

    first: Term
    second: Term = Own.ONE


@dataclass(frozen=True)
class Magnitude:
    """log(1 + |first / second|)"""

    first: Term
    second: Term = Own.ONE


@dataclass(frozen=True)
class LogRatio:
    """log(first / second), of two positive terms."""

    first: Term
    second: Term = Own.ONE


@dataclass(frozen=True)
class Difference:
    """first - second"""

    first: Term
    second: Term = Own.ZERO


@dataclass(frozen=True)
class Distance:
    """compress((first - second) / unit)"""

    first: Term
    second: Term
    unit: Term


@dataclass(frozen=True)
class Remoteness:
    """log(1 + |(first - second) / unit|)"""

    first: Term
    second: Term
    unit: Term


Formula = Ratio | Magnitude | LogRatio | Difference | Distance | Remoteness


def terms_of(*formulas: Formula) -> Iterator[Term]:
    """Every term that the formulas use."""
    for formula in formulas:
        yield from vars(formula).values()
