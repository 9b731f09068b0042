"""Turn a tick's signals into what the judge sees. Nothing here depends on a sensor's unit."""

from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor

from gaugewatch_training.tables.site.quantities import QUANTITIES

from .peers import Peers
from .profile import Profile
from .rows import Rows, constant
from .signals import SCALES

# Each of these signals is divided by each of its yardsticks, and compressed.
RATIOS = {
    "step": ("step6", "step64", "step700", "leap", "quarter_span", "level"),
    "bend": ("bend600",),
    "error": ("error100",),
    "first": ("usual_residual",),
    "residual": ("residual5", "residual100", "usual_residual"),
    "residuals": ("usual_residual",),
    "away4": ("step64",),
    "away16": ("swing16", "surge"),
    "away64": ("swing64", "spread"),
    "away300": ("swing300", "spread"),
    "away1500": ("spread",),
    "left3": ("step64", "swing64"),
    "left64": ("swing64", "spread"),
    "left1000": ("swing300", "spread"),
    "slip8": ("slipping8",),
    "slip48": ("slipping48",),
    "slip300": ("swing300",),
    "jumps": ("residual100", "swing64"),
    "leaps": ("spread",),
    "bias": ("residual100", "spread"),
    "carried": ("residual100", "swing64", "bias_size"),
    "value": ("spread",),
    "above": ("quarter_span", "spread"),
    "below": ("quarter_span", "spread"),
    "run": ("one", "still", "longest_run"),
    "open": ("ten",),
    "waited": ("one",),
    "natural": ("one",),
}
# Those whose size is a feature beside their signed value.
UNSIGNED = (
    *("step/step64", "step/leap", "bend/bend600", "error/error100", "residual/residual100"),
    *("residual/usual_residual", "away16/swing16", "away64/swing64", "left3/step64"),
    *("slip8/slipping8", "slip48/slipping48", "jumps/residual100", "bias/residual100"),
    *("carried/residual100", "carried/bias_size", "left1000/spread", "value/spread"),
)
# What a sensor shows to its neighbours and its station: signed, and then by size.
SHOWN_SIGNED = (
    *("step/step64", "away16/swing16", "away64/swing64", "away300/swing300"),
    *("away1500/spread", "value/spread"),
)
SHOWN_SIZES = (
    *("step/step700", "residual/usual_residual", "away64/swing64", "above/quarter_span"),
    *("below/quarter_span", "run/still", "away16/surge"),
)

_PAIRS = [(signal, by) for signal, several in RATIOS.items() for by in several]
_LABELS = tuple(f"{signal}/{by}" for signal, by in _PAIRS)
_FREEZING = 0.05  # tens of °C, either side of zero


class Features:
    """The order of the features is that of the judge's weights, so changing it needs new ones."""

    def __init__(self, profile: Profile, peers: Peers) -> None:
        p, self._peers = profile, peers
        self.constants = constant(p.traits, p.quantity[:-1])  # the last features, for every tick
        self._zero, self._positive = constant(p.zero), constant(p.positive / 2)
        self._soft = constant(p.resolution + 0.01 * np.abs(p.zero))
        self._usual_levels = (constant(0 * p.zero, p.low, p.high) - self._zero).abs() + self._soft
        fixed = {
            "one": np.ones(len(p.zero)),
            "ten": np.full(len(p.zero), 10),
            "quarter_span": (p.high - p.low) / 4,
            "spread": p.spread,
            "leap": p.leap,
            "surge": p.surge,
            "still": p.still,
            "usual_residual": p.residual,
        }
        self._fixed = Rows(constant(*fixed.values()), tuple(fixed))
        kinds = dict(zip(QUANTITIES, p.quantity, strict=True))
        self._gauges = constant(kinds["level"] + kinds["flow"])
        self._thermometers = constant(kinds["temperature"])
        self._cells = constant(kinds["conductance"])

    def __call__(
        self, table: Rows, single: Mapping[str, Tensor], scales: Tensor, habits: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The features that change, and how fast both a sensor and a neighbour are moving.

        `table` has the signals of RATIOS, and `single` the step's signals and notes one by one.
        """
        level = (single["value"] - self._zero).abs() + self._soft
        changing = [level / 5, single["bias"].abs() + single["scale"], single["longest_run"] + 1]
        yardsticks = Rows(
            torch.cat([scales, self._fixed.tensor, *changing]),
            (*SCALES, *self._fixed.names, "level", "bias_size", "longest_run"),
        )
        ratios = table.pick(s for s, _ in _PAIRS) / yardsticks.pick(by for _, by in _PAIRS)
        sizes = Rows((ratios.abs() + 1).log(), _LABELS)
        signed = Rows(sizes.tensor * ratios.sign(), _LABELS)
        # The reading as a multiple of the median, and of each end of the usual range.
        relative = (level / self._usual_levels).log() * self._positive

        freezing = (1 - single["natural"].abs() * (1 / _FREEZING)).relu() * self._thermometers
        rising = signed["away64/swing64"].relu() * self._gauges
        dry = (-relative[1:2]).relu() * self._cells
        states = single["seen"], single["doubt"], freezing, rising, dry
        shown = torch.cat([signed.pick(SHOWN_SIGNED), *states, sizes.pick(SHOWN_SIZES)])
        context, surging = self._peers.summarise(shown * single["recent"], len(SHOWN_SIGNED))

        plain = single["doubt"], single["support"], single["same"]
        features = [signed.tensor, sizes.pick(UNSIGNED), habits, relative, *plain, context]
        return torch.cat(features), torch.minimum(sizes["away16/surge"], surging)


def count_features(profile: Profile) -> int:
    """How many inputs the judge's network has."""
    own = len(_PAIRS) + len(UNSIGNED) + len(SCALES) + 6
    context = len(SHOWN_SIGNED) + 3 * (5 + len(SHOWN_SIZES))
    return own + context + len(profile.traits) + len(profile.quantity) - 1
