"""Score new weights on the groups of records that were held out, so that runs can be compared."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from gaugewatch_edge.arrays import Floats, Floats32
from gaugewatch_training.hindsight.features import describe
from gaugewatch_training.hindsight.revising import weigh
from gaugewatch_training.simulation.failures.planting import SOUND
from gaugewatch_training.tables.stretches import GRACE

from ..methods.gdn_judge.alert_rate import USUAL_THRESHOLD
from ..methods.gdn_judge.judge.network import JudgeNetwork
from .batches import Batch, over_batches
from .looking_back import two_views
from .records import Case, whole_case
from .sites import Site


def measure(
    cases: Sequence[Case], judge: JudgeNetwork, hindsight: dict[str, Floats32]
) -> Iterator[str]:
    """A line for each group: F1 / false rate at the usual threshold, without hindsight and with."""
    groups, sites = [], []
    for case in cases:
        if site := whole_case(case):
            groups.append(case.group)
            sites.append(site)

    def count(batch: Batch) -> list[tuple[Counter[str], Counter[str]]]:
        counts = []
        for site, views in zip(batch.sites, two_views(batch, judge), strict=True):
            revised = np.zeros(site.values.shape)
            for place, rows, inputs in describe(views):
                revised[rows, place] = np.logaddexp(0, weigh(hindsight, inputs)[:, 0])
            counts.append((_count(site, views.forwards.score), _count(site, revised)))
        return counts

    totals: dict[str, list[Counter[str]]] = defaultdict(lambda: [Counter(), Counter()])
    counted = (pair for batch in over_batches(sites, count) for pair in batch)
    for group, pair in zip(groups, counted, strict=True):
        for total, own in zip(totals[group], pair, strict=True):
            total.update(own)
    for group, (causal, revised) in totals.items():
        yield f"{group}: {_rates(causal)}; with hindsight {_rates(revised)}"


def _count(site: Site, scores: Floats) -> Counter[str]:
    present, flagged = ~np.isnan(site.values), scores > USUAL_THRESHOLD
    faulty, sound = present & (site.kinds >= 0), present & (site.kinds == SOUND)
    for lag in range(1, GRACE + 1):
        sound[lag:] &= ~faulty[:-lag]
    marks = {"hits": flagged & faulty, "faulty": faulty, "false": flagged & sound, "sound": sound}
    return Counter({name: int(marked.sum()) for name, marked in marks.items()})


def _rates(n: Counter[str]) -> str:
    f1 = 200 * n["hits"] / max(n["hits"] + n["false"] + n["faulty"], 1)
    return f"{f1:.1f} / {100 * n['false'] / max(n['sound'], 1):.2f}"
