"""Confusion rates. Every reading is judged alone: there is no point adjustment."""

from msgspec import Struct

from gaugewatch_edge.arrays import Bools


class Rates(Struct, frozen=True):
    """Counts, and rates in percent. A rate is None where nothing could have counted."""

    tp: int
    fp: int
    fn: int
    tn: int
    recall: float | None
    precision: float | None
    f1: float | None
    accuracy: float | None
    specificity: float | None
    ppv: float | None
    npv: float | None
    false_rate: float | None


def percent(part: float, whole: float) -> float | None:
    """To two decimals."""
    return round(100 * float(part) / float(whole), 2) if whole else None


def rates(flagged: Bools, faulty: Bools) -> Rates:
    """Compare two arrays of one shape."""
    tp, fp = int((flagged & faulty).sum()), int((flagged & ~faulty).sum())
    fn, tn = int((~flagged & faulty).sum()), int((~flagged & ~faulty).sum())
    return Rates(
        tp,
        fp,
        fn,
        tn,
        recall=percent(tp, tp + fn),
        precision=percent(tp, tp + fp),
        f1=percent(2 * tp, 2 * tp + fp + fn),
        accuracy=percent(tp + tn, flagged.size),
        specificity=percent(tn, tn + fp),
        ppv=percent(tp, tp + fp),
        npv=percent(tn, tn + fn),
        false_rate=percent(fp, tn + fp),
    )
