"""Leigh's irregular records, each half-year judged by a model trained on the other."""

from argparse import Namespace
from collections.abc import Iterator

import numpy as np

from gaugewatch_training.evaluation.judging import table_verdicts
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.training import train
from gaugewatch_training.tables.flags import FlagTable

from ..leigh_data import RIVERS, SITE, load_river
from ..output import table


def halves(arguments: Namespace) -> None:
    """Flagged readings of each type, over both rivers and all three variables."""
    groups = {"F, K": "FK", "A, D": "AD", "J": "J", "E, H, L": "EHL"}

    def rows() -> Iterator[tuple[object, ...]]:
        for seed in range(3):
            flags, types = [], []
            for river in RIVERS:
                record, kinds = load_river(arguments.data, river)
                middle = int(
                    np.searchsorted(record.times, (record.times[0] + record.times[-1]) // 2)
                )
                for seen, unseen in (np.s_[:middle, middle:], np.s_[middle:, :middle]):
                    bundle = make_bundle(train(record.rows(seen), SITE, seed=seed, device="cpu"))
                    judged = FlagTable.of(table_verdicts(bundle, record.rows(unseen)))
                    present = ~np.isnan(record.values[unseen])
                    flags.append(
                        judged.flagged[np.isin(judged.times, record.times[unseen])][present]
                    )
                    types.append(kinds[unseen][present])
            flagged, kind = np.concatenate(flags), np.concatenate(types)
            found = (flagged[np.isin(kind, list(letters))] for letters in groups.values())
            yield (
                seed,
                *(f"{hits.sum()}/{len(hits)}" for hits in found),
                100 * flagged[kind == ""].mean(),
            )

    table("Leigh, by half-years", ("seed", *groups, "false rate"), rows())
