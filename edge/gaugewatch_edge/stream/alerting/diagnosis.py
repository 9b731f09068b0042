"""Name a fault from the reasons that its readings were given."""

from collections.abc import Mapping

from ...records import Reason

# The slower watches speak late, after the first readings have been put down to jumps.
_WEIGHTS: dict[str, int] = {Reason.FLATLINE: 3, Reason.HIGH_VARIABILITY: 2, Reason.DRIFT: 2}
_SPIKES = (Reason.LARGE_SPIKE, Reason.SMALL_SPIKE, Reason.SPIKE_CLUSTER)
_RULES = (Reason.MISSING, Reason.IMPOSSIBLE, Reason.OUT_OF_RANGE)


def telling(votes: Mapping[str, int]) -> Mapping[str, int]:
    """The votes without those for `other`, unless there is nothing else."""
    return {kind: count for kind, count in votes.items() if kind != Reason.OTHER} or votes


def diagnose(votes: Mapping[str, int]) -> str:
    """The kind of fault, given how many of its readings had each first reason."""
    if broken := [kind for kind in _RULES if kind in votes]:
        return str(max(broken, key=votes.__getitem__))
    votes = telling(votes)
    spikes = sum(votes.get(kind, 0) for kind in _SPIKES)
    lasting = {k: count * _WEIGHTS.get(k, 1) for k, count in votes.items() if k not in _SPIKES}
    if lasting and max(lasting.values()) >= spikes:
        return str(max(lasting, key=lasting.__getitem__))
    return str(Reason.SPIKE_CLUSTER) if spikes > 1 else next(iter(votes))
