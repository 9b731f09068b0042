"""Run the judge over sites from both ends, for hindsight to learn from and be measured on."""

from collections.abc import Iterator, Sequence

import numpy as np
import torch

from gaugewatch_edge.arrays import Floats32
from gaugewatch_edge.bundle import findings as rows
from gaugewatch_edge.detection.methods.gdn_judge.model import Findings
from gaugewatch_training.hindsight.features import SensorFacts, TwoViews, describe
from gaugewatch_training.simulation.failures.planting import REJECTED

from ..methods.gdn_judge.judge.network import JudgeNetwork
from .batches import Batch, over_batches
from .examples import Examples, Seed, sample
from .sites import Site
from .targets import Targets, find_targets

_EDGE_WEIGHT = 6.0
_REJECTED_WEIGHT = 0.5  # of what the judge gives them. Hindsight soon knows them by heart


def two_views(batch: Batch, network: JudgeNetwork) -> Iterator[TwoViews]:
    """Each site's, in its scaled units."""
    both = batch.findings(network), batch.findings(network, backwards=True)
    for site, forwards, backwards in zip(batch.sites, *both, strict=True):
        ranges = zip(*site.profile.plausible_range(), strict=True)
        known = zip(site.quantities, site.stations, ranges, site.profile.period, strict=True)
        facts = [
            SensorFacts(q, at, ends, 1.0, site.per_day / every) for q, at, ends, every in known
        ]
        ticks, values = np.arange(len(site.values)), site.values.astype(float)
        yield TwoViews(ticks, values, _findings(forwards), _findings(backwards), facts)


def _findings(found: Floats32) -> Findings:
    score, expected, bias = found[[rows.SCORE, rows.EXPECTED, rows.BIAS]].astype(float)
    kind = found[rows.FIRST_KIND :].argmax(axis=0)
    return Findings(score, expected, bias, kind, np.zeros(score.shape, dtype=bool))


def _stress_edges(wanted: Targets) -> None:
    """Have the readings on both sides of a fault's ends count for more, and so lone spikes too."""
    edges = (wanted.onset + wanted.recovery) * wanted.edge_weight > 0
    edges[:-1] |= edges[1:]
    wanted.weight[edges & (wanted.weight > 0)] = _EDGE_WEIGHT


def hindsight_examples(sites: Sequence[Site], network: JudgeNetwork, seed: Seed) -> Examples:
    """A sound reading is of interest where either view has some doubt of it.

    These examples take the longest to make, so they come from every other site.
    """

    def gather(batch: Batch) -> Examples:
        random, parts = np.random.default_rng((*seed, batch.number)), []
        for site, views in zip(batch.sites, two_views(batch, network), strict=True):
            targets = np.array(find_targets(site))
            scores = np.maximum(views.forwards.score, views.backwards.score)
            for place, ticks, inputs in describe(views):
                wanted, interest = targets[:, ticks, place], np.minimum(3 * scores[ticks, place], 1)
                Targets(*wanted).weight[site.kinds[ticks, place] == REJECTED] *= _REJECTED_WEIGHT
                _stress_edges(Targets(*wanted))
                taken, share = sample(Targets(*wanted), torch.from_numpy(interest).float(), random)
                chosen, known = (
                    torch.from_numpy(part)[taken].half() for part in (inputs, wanted.T)
                )
                parts.append(Examples(chosen, known, share, torch.empty(len(share), 0)))
        return Examples.join(parts)

    return Examples.join(over_batches(sites[::2], gather))
