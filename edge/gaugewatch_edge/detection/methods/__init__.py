"""The registry of judges. Each folder's `judge_for` gives None for another method's bundle."""

from collections.abc import Callable
from importlib import import_module

from ...bundle.loading import Bundle
from ..assessment import Judge
from .published.judge import PublishedJudge

FOLDERS = [
    "gdn_judge",
    "field",
]

_MAKERS: list[Callable[[Bundle], Judge | None]] = [
    import_module(f".{folder}", __name__).judge_for for folder in FOLDERS
]


def find_judge(bundle: Bundle) -> Judge:
    """The bundle's judge. A method with none of its own is judged as the published ones are."""
    for judge_for in _MAKERS:
        if judge := judge_for(bundle):
            return judge
    return PublishedJudge(bundle)
