"""Score each group of records with networks that have not learnt from it, to compare runs."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from gaugewatch_edge.arrays import Floats
from gaugewatch_training.hindsight.weighing import weigh
from gaugewatch_training.simulation.failures.planting import SOUND
from gaugewatch_training.tables.stretches import GRACE

from ..methods.gdn_judge.alert_rate import USUAL_THRESHOLD
from .batches import Batch, over_batches
from .course import Course, Networks
from .looking_back import two_views
from .records import Case, whole_case
from .sites import Site

_Counts = tuple[Counter[str], Counter[str]]  # without hindsight, and with


def measure(cases: Sequence[Case], course: Course) -> Iterator[str]:
    """A line for each group, and one for the mean of those with faults.

    The figures are F1 / false rate at the usual threshold, from the networks' scores alone.
    """
    with_faults = []
    for groups, networks in course.strangers():
        sites = [site for case in cases if case.group in groups and (site := whole_case(case))]
        totals: dict[str | None, _Counts] = defaultdict(lambda: (Counter(), Counter()))
        batches = over_batches(sites, partial(_count_batch, networks)) if sites else []
        for site, counts in zip(sites, (c for batch in batches for c in batch), strict=True):
            for total, own in zip(totals[site.group], counts, strict=True):
                total.update(own)
        for group, counts in totals.items():
            rates = np.array([_rates(own) for own in counts])
            with_faults += [rates] if counts[0]["faulty"] else []
            yield _line(str(group), rates)
    if with_faults:
        yield _line("mean", np.mean(with_faults, axis=0))


def _count_batch(networks: Networks, batch: Batch) -> list[_Counts]:
    counts, weights = [], networks.arrays()["hindsight"]
    for site, views in zip(batch.sites, two_views(batch, networks.judge), strict=True):
        revised = np.logaddexp(0, np.nan_to_num(weigh(weights, views)[0], nan=-np.inf))
        counts.append((_count(site, views.forwards.score), _count(site, revised)))
    return counts


def _count(site: Site, scores: Floats) -> Counter[str]:
    present, flagged = ~np.isnan(site.values), scores > USUAL_THRESHOLD
    faulty, sound = present & (site.kinds >= 0), present & (site.kinds == SOUND)
    for lag in range(1, GRACE + 1):
        sound[lag:] &= ~faulty[:-lag]
    marks = {"hits": flagged & faulty, "faulty": faulty, "false": flagged & sound, "sound": sound}
    return Counter({name: int(marked.sum()) for name, marked in marks.items()})


def _rates(n: Counter[str]) -> tuple[float, float]:
    f1 = 200 * n["hits"] / max(n["hits"] + n["false"] + n["faulty"], 1)
    return f1, 100 * n["false"] / max(n["sound"], 1)


def _line(name: str, rates: Floats) -> str:
    causal, revised = (f"{f1:.1f} / {false:.2f}" for f1, false in rates)
    return f"{name}: {causal}; with hindsight {revised}"
