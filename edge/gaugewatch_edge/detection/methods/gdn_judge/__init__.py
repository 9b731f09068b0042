"""`gdn-judge`, the default: the bundle's ONNX file forecasts and scores in one step."""

from gaugewatch_edge.bundle.loading import Bundle

from ...assessment import Judge
from ...rounding import RoundingFilter
from .judge import LearnedJudge


def judge_for(bundle: Bundle) -> Judge | None:
    """For a bundle whose JSON has a `judge` section."""
    return RoundingFilter(bundle.spec, LearnedJudge(bundle)) if bundle.spec.judge else None
