"""Score each group of records with networks that have not learnt from it, to compare runs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from gaugewatch_edge.arrays import Floats
from gaugewatch_training.hindsight.weighing import weigh
from gaugewatch_training.simulation.failures.planting import SOUND
from gaugewatch_training.tables.tally import Tally

from ..methods.gdn_judge.alert_rate import USUAL_THRESHOLD, alerts_of
from .batches import Batch, over_batches
from .course import Course, Networks
from .looking_back import two_views
from .records import Case, whole_case
from .sites import Site

_Tallies = tuple[Tally, Tally]  # without hindsight, and with


def measure(cases: Sequence[Case], course: Course) -> Iterator[str]:
    """A line for each group, and one for the mean of those with faults.

    The figures are at the usual threshold, from the networks' scores alone.
    """
    with_faults = []
    for groups, networks in course.strangers():
        sites = [site for case in cases if case.group in groups and (site := whole_case(case))]
        found: dict[str | None, list[_Tallies]] = defaultdict(list)
        batches = over_batches(sites, partial(_tally_batch, networks)) if sites else []
        for site, tallies in zip(sites, (t for batch in batches for t in batch), strict=True):
            found[site.group].append(tallies)
        for group, pairs in found.items():
            own, revised = (sum(tallies, Tally()) for tallies in zip(*pairs, strict=True))
            rates = [own.f1, own.false_rate, revised.f1, revised.false_rate]
            rates += [own.alert_rate, own.long_alerted]
            with_faults += [rates] if own.faulty else []
            yield _line(str(group), rates)
    if with_faults:
        yield _line("mean", np.ma.masked_invalid(with_faults).mean(axis=0).filled(np.nan))


def _tally_batch(networks: Networks, batch: Batch) -> list[_Tallies]:
    tallies, weights = [], networks.arrays()["hindsight"]
    for site, views in zip(batch.sites, two_views(batch, networks.judge), strict=True):
        revised = np.logaddexp(0, np.nan_to_num(weigh(weights, views)[0], nan=-np.inf))
        tallies.append((_tally(site, views.forwards.score), _tally(site, revised)))
    return tallies


def _tally(site: Site, scores: Floats) -> Tally:
    read, spans = ~np.isnan(site.values), []
    for place, rows in enumerate(map(np.flatnonzero, read.T)):
        alerts = alerts_of(scores[rows, place], USUAL_THRESHOLD)
        spans += [(place, slice(rows[own[0]], rows[own[-1]] + 1)) for own in alerts]
    flagged = scores > USUAL_THRESHOLD
    return Tally.of(site.kinds >= 0, site.kinds == SOUND, read, flagged, spans, site.per_day)


def _line(name: str, rates: Sequence[float]) -> str:
    """A figure that has no meaning, such as a sound river's share of faults, is a dash."""
    figures = (
        "-" if np.isnan(rate) else f"{rate:.{decimals}f}"
        for rate, decimals in zip(rates, (1, 2, 1, 2, 2, 0), strict=True)
    )
    return (
        "{}: {} / {}; with hindsight {} / {}. "
        "Without it, false alerts a sensor-month: {}; long faults alerted, %: {}"
    ).format(name, *figures)
