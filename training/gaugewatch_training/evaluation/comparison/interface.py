"""What every compared method is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from msgspec import structs

from gaugewatch_edge.arrays import Bools, Floats
from gaugewatch_edge.bundle.spec import Rules
from gaugewatch_edge.detection.rules import RuleSet
from gaugewatch_edge.records import Verdict
from gaugewatch_edge.times import SECOND
from gaugewatch_training.model.fitting.checkpoint import Checkpoint
from gaugewatch_training.model.preparation.history import spacings
from gaugewatch_training.tables.site.config import SiteConfig
from gaugewatch_training.tables.table import Table

_LEAST_GAP_SECONDS = 3 * 3600  # Leigh et al.'s


@dataclass(frozen=True)
class ComparisonInput:
    """Two records with the same sensors. It holds no labels, so no method can see them."""

    train: Table
    test: Table
    site: SiteConfig
    seed: int = 0
    device: str = "auto"
    # Forecasters that several methods share, with the seconds that each took.
    trained: dict[object, tuple[Checkpoint, float]] = field(default_factory=dict)

    def site_rules(self) -> list[Rules]:
        """The rules of site.yaml, which hold under every method."""
        return [entry.rules() for entry in self.site.resolve(self.train.sensors).values()]

    def paper_rules(self) -> list[Rules]:
        """The site's rules, or else: nothing negative, and no gap over three hours."""
        never_negative = np.count_nonzero(self.sound(self.train) < 0, axis=0) == 0
        gaps = np.maximum(3 * np.nan_to_num(spacings(self.train)) / SECOND, _LEAST_GAP_SECONDS)
        return [
            structs.replace(
                rules,
                min=0.0 if rules.min is None and positive else rules.min,
                max_gap_seconds=rules.max_gap_seconds or gap,
            )
            for rules, positive, gap in zip(
                self.site_rules(), never_negative, gaps.tolist(), strict=True
            )
        ]

    def sound(self, table: Table) -> Floats:
        """A record's values, with NaN for those that are missing or beyond the site's limits."""
        rules = RuleSet(self.site_rules())
        values = rules.blank_missing(table.values)
        return np.where(rules.beyond_limits(values), np.nan, values)

    def broken(self, rules: list[Rules]) -> Bools:
        """The test readings that fail the rules."""
        checks = RuleSet(rules)
        values = checks.blank_missing(self.test.values)
        heard = np.where(np.isnan(values), np.nan, self.test.times[:, None] / SECOND)
        silence = heard[1:] - np.fmax.accumulate(heard, axis=0)[:-1]
        return checks.beyond_limits(values) | checks.after_gap(np.vstack([0 * heard[:1], silence]))

    def judged_values(self) -> Table:
        """The test record without its missing-value codes."""
        return replace(self.test, values=RuleSet(self.site_rules()).blank_missing(self.test.values))


@dataclass(frozen=True)
class Outcome:
    """A method's verdicts on the test record, in time order."""

    verdicts: list[Verdict]
    note: str = ""
    borrowed_seconds: float = 0.0  # training that an earlier method did for it


@dataclass(frozen=True)
class ComparedMethod:
    """A method. It is `causal` if a verdict depends on no later reading."""

    run: Callable[[ComparisonInput], Outcome]
    causal: bool = True
