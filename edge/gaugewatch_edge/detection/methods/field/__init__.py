"""`field`: hand-written checks on a forecast. It is released, and frozen.

Each reading goes through these in order, and each has a module here:

    forecast -> spread -> attribution -> flatline, noise, steps or levels, drift -> river

A wandering sensor is forecast by its change, and followed by `steps`. One that keeps to a level is
followed by `levels`, which usually flags the reading just after a fault too, as `other`.

A `flatline` is also a change of under 3% of the usual, a `shift` also a small step, and a `drift`
also the step that ends an unseen one. A lasting step is accepted after `accept_after`: sooner if it
is small beside the daily range, and ten times later if it is over four times the training range. A
flatline is flagged for as long as it lasts. If it ends with no jump, the water may have been still,
so runs of that length pass for a week or two.
"""

from gaugewatch_edge.bundle.loading import Bundle

from ...assessment import Judge
from ...rounding import RoundingFilter
from .judge import FieldJudge


def judge_for(bundle: Bundle) -> Judge | None:
    """For a bundle whose JSON has a `field` section."""
    return RoundingFilter(bundle.spec, FieldJudge(bundle)) if bundle.spec.field else None
