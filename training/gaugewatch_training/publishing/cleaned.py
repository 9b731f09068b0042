"""The table that `detect --cleaned` writes: a record's values, each with what was done to it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TextIO

import numpy as np
from msgspec import structs

from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.bundle.spec import BundleSpec
from gaugewatch_edge.flags_csv import number_cells, text_cells, time_cells, write_rows
from gaugewatch_edge.kinds import ACCEPTABLE, SPIKES
from gaugewatch_edge.records import Reason
from gaugewatch_edge.times import DAY
from gaugewatch_training.tables.quality_columns import ENDING
from gaugewatch_training.tables.site.config import SiteConfig
from gaugewatch_training.tables.site.publishing import PublishConfig
from gaugewatch_training.tables.stretches import stretches
from gaugewatch_training.tables.table import Table

from .assessing import Assessed
from .composing import compose, with_estimates
from .filling.gaps import Estimates, fill_gaps
from .record import Record
from .settling import Decisions, mended_faults, settle

_LONGEST_FILL = 3 * DAY
# Only readings with one of these reasons are estimated here.
_ESTIMABLE = {*SPIKES, *ACCEPTABLE, Reason.OTHER, Reason.MISSING}


def cleaned_record(
    assessed: Assessed, decisions: Decisions, bundle: Bundle, site: SiteConfig, estimate: bool
) -> Record:
    """The record without its flagged readings, or with estimates in their place."""
    mended = mended_faults(assessed, decisions.labels, bundle)
    settled = settle(assessed, decisions, mended, keep_suspect=False)
    ungraded = structs.replace(site, publish=PublishConfig())
    record = compose(assessed, settled, decisions, bundle.spec, ungraded)
    if estimate:
        trusted = replace(assessed.corrected.raw, values=record.numbers["value"])
        record = with_estimates(record, _estimates(assessed, trusted, bundle.spec), ())
    return record.without_repeats()


def write_cleaned(record: Record, file: TextIO) -> None:
    """Each sensor's column, and then `<sensor>_qc`."""
    names = ["time", *(own.name + end for own in record.series for end in ("", ENDING))]
    file.write(",".join(text_cells(names, np.arange(len(names)))) + "\n")
    for part in record.parts():
        values, done, columns = (
            part.numbers["value"],
            part.words["action"],
            [time_cells(part.times)],
        )
        for place in range(len(record.series)):
            columns += [
                number_cells(values[:, place]),
                text_cells(done.texts, done.places[:, place]),
            ]
        write_rows(columns, file)


def _estimates(assessed: Assessed, trusted: Table, spec: BundleSpec) -> Iterator[Estimates]:
    wanted = np.array([not _ESTIMABLE.isdisjoint(w) for w in assessed.wordings])[assessed.reasons]
    for gap in fill_gaps(spec, trusted, assessed.flag > 0, _LONGEST_FILL):
        rows = trusted.times.searchsorted(gap.times)
        own = wanted[rows, trusted.sensors.index(gap.sensor)] & (trusted.times[rows] == gap.times)
        yield Estimates(gap.sensor, gap.times[own], gap.values[own])
    # A fault that lasts to the record's end has no far side, so the detector's forecast serves.
    for place, name in enumerate(trusted.sensors):
        column = trusted.values[:, place]
        for last in stretches(np.isnan(column))[-1:]:
            if last.start and last.stop == len(column):
                times, expected = trusted.times[last], assessed.expected[last, place]
                own = wanted[last, place] & (times - times[0] <= _LONGEST_FILL)
                low, high = np.nanmin(column), np.nanmax(column)
                own &= (expected >= low - (high - low) / 4) & (expected <= high + (high - low) / 4)
                yield Estimates(name, times[own], expected[own])
