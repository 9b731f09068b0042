"""The registry of judges. Each folder's `judge_for` gives None for another method's bundle."""

from ...bundle.loading import Bundle
from ..assessment import Judge
from . import field, gdn_judge
from .published.judge import PublishedJudge

JUDGES = [
    gdn_judge.judge_for,
    field.judge_for,
]


def find_judge(bundle: Bundle) -> Judge:
    """The bundle's judge. A method with none of its own is judged as the published ones are."""
    for judge_for in JUDGES:
        if judge := judge_for(bundle):
            return judge
    return PublishedJudge(bundle)
