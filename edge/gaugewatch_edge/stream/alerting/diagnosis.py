"""Name a fault from the reasons that its readings were given."""

from collections.abc import Mapping

from ...kinds import FAULT_KINDS, RULES, SPIKES
from ...records import Reason, Verdict

_WEIGHTS = {name: kind.weight for name, kind in FAULT_KINDS.items()}
# The kind of fault that each of a user's own tests stands for.
_TESTS: dict[str, str] = {
    Reason.SPIKE_TEST: Reason.LARGE_SPIKE,
    Reason.RATE_OF_CHANGE_TEST: Reason.LARGE_SPIKE,
    Reason.FLAT_LINE_TEST: Reason.FLATLINE,
}


def kind_of(verdict: Verdict) -> str:
    """The reason that names a fault. Empty for the end of a gap, which had its own alert."""
    kinds = (_TESTS.get(reason, reason) for reason in verdict.reasons)
    named = (str(kind) for kind in kinds if kind in FAULT_KINDS)
    return next(named, "" if Reason.AFTER_GAP in verdict.reasons else Reason.OTHER.value)


def telling(votes: Mapping[str, int]) -> Mapping[str, int]:
    """The votes without those for `other`, unless there is nothing else."""
    return {kind: count for kind, count in votes.items() if kind != Reason.OTHER} or votes


def diagnose(votes: Mapping[str, int]) -> str:
    """The kind of fault, given how many of its readings had each first reason."""
    if broken := [kind for kind in RULES if kind in votes]:
        return str(max(broken, key=votes.__getitem__))
    votes = telling(votes)
    spikes = sum(votes.get(kind, 0) for kind in SPIKES)
    lasting = {k: count * _WEIGHTS.get(k, 1) for k, count in votes.items() if k not in SPIKES}
    if lasting and max(lasting.values()) >= spikes:
        return str(max(lasting, key=lasting.__getitem__))
    return str(Reason.SPIKE_CLUSTER) if spikes > 1 else next(iter(votes))
