"""A reading's flag and reasons, from what the rules and the judge have found."""

from functools import cache
from typing import NamedTuple

from ..records import Flag, Reason
from .qartod import FAILED, reasons_of


class Grounds(NamedTuple):
    """All that a reading's flag and reasons depend on."""

    missing: bool
    warm: bool  # its sensor is past the warm-up
    scored: bool
    limit: str | None  # the reason, where it lies beyond min or max
    after_gap: bool
    outside: bool  # the suspect range
    fault: str | None  # the kind, where the judge finds it suspect
    remark: str | None  # a reason that is no fault of the reading
    tests: int = 0  # the outcome of the user's QARTOD tests


@cache
def decide(found: Grounds) -> tuple[Flag, tuple[str, ...]]:
    """A rule's reason comes first, but for the suspect range: the judge names a fault better."""
    if found.missing:
        return Flag.MISSING, (Reason.MISSING,)
    reasons = [r for r in (found.limit, found.after_gap and Reason.AFTER_GAP) if r]
    flag = Flag.FAIL if reasons else Flag.PASS
    if found.tests:
        flag = max(flag, Flag.FAIL if found.tests & FAILED else Flag.SUSPECT)
        reasons += reasons_of(found.tests)
    if found.fault:
        flag = max(flag, Flag.SUSPECT)
        reasons.append(found.fault)
    elif not found.scored and not reasons:
        flag = Flag.NOT_EVALUATED
        reasons.append(Reason.AFTER_GAP if found.warm else Reason.WARM_UP)
    if found.remark:
        reasons.append(found.remark)
    if found.outside and not found.limit:
        flag = max(flag, Flag.SUSPECT)
        reasons.append(Reason.SUSPECT_RANGE)
    return flag, tuple(reasons)
