"""How many sites to draw from the records and from the simulator, and of which kinds."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from .records import Case, draw_lonely, draw_real, record_odds
from .simulated import draw_gauges, draw_simulated
from .sites import Site

_REAL_TICKS, _SIMULATED_TICKS = 6144, 3072

_Draw = Callable[[tuple[int, ...]], Site]


def draw_sites(cases: Sequence[Case], count: int, seed: int) -> tuple[list[Site], list[Site]]:
    """The sites that every network learns from, and the further ones for gauges.

    Each source gives a share of `count`. The shares were chosen on groups held out of `learn`.
    """

    def real(draw: Callable[..., Site], labelled: bool) -> _Draw | None:
        some = [case for case in cases if case.labelled == labelled]
        return partial(draw, ticks=_REAL_TICKS, odds=record_odds(some)) if some else None

    unlabelled, gauges = real(draw_real, False), partial(draw_gauges, ticks=_SIMULATED_TICKS)
    # Each with its share, and whether it is one of the further ones.
    sources: list[tuple[_Draw | None, float, bool]] = [
        (real(draw_real, True), 0.38, False),
        (unlabelled, 0.24, False),
        (partial(draw_simulated, ticks=_SIMULATED_TICKS), 0.38, False),
        (real(draw_lonely, True), 0.25, False),
        (gauges, 0.35, False),
        (unlabelled, 0.4, True),
        (gauges, 1.0, True),
        # A smooth probe whose name says nothing is taken for a gauge.
        (real(partial(draw_real, told=0), True), 0.25, True),
    ]
    shared: list[Site] = []
    further: list[Site] = []
    os.environ["OMP_NUM_THREADS"] = "1"  # for the workers, which have a core each
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as workers:
        for source, (draw, share, for_gauges) in enumerate(sources):
            if draw:
                seeds = [(seed, source, n) for n in range(round(share * count))]
                (further if for_gauges else shared).extend(workers.map(draw, seeds, chunksize=10))
    return shared, further
