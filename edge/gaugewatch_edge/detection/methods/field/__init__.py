"""`field`: hand-written checks on a forecast. It is released, and frozen."""

from gaugewatch_edge.bundle.loading import Bundle

from ...assessment import Judge
from ...rounding import RoundingFilter
from .judge import FieldJudge


def judge_for(bundle: Bundle) -> Judge | None:
    """For a bundle whose JSON has a `field` section."""
    return RoundingFilter(bundle.spec, FieldJudge(bundle)) if bundle.spec.field else None
