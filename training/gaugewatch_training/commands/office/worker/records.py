"""Serve the review of a site's stored record, or publish it."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.times import format_time
from gaugewatch_training.office.database.readings import EARLIEST, LATEST
from gaugewatch_training.office.site_files import CALIBRATIONS, LABELS, VISITS, SiteFiles
from gaugewatch_training.office.work.tasks import Publishing, Report, Reviewing, Task
from gaugewatch_training.publishing.formats import writer_for
from gaugewatch_training.publishing.making import Order, make_record
from gaugewatch_training.tables.reader import read_files
from gaugewatch_training.tables.site.config import SiteConfig

from ... import inputs
from ...models.review import serving_review
from ...terminal import note
from .steps import pull, readings_file, tell

if TYPE_CHECKING:
    from gaugewatch_training.review.deciding.server import ReviewServer

_ENDINGS = {"parquet": ".parquet", "zrxp": ".zrxp", "netcdf": ".nc", "aquarius": ""}


@contextmanager
def reviewing(task: Task, work: Reviewing) -> Iterator["ReviewServer"]:
    """Judge the task's period, and serve its review for the length of the block."""
    files, site = pull(task, task.first, task.last, retired=True)
    bundle, site = _judging(files, site)
    tell(Report("Judging it, with hindsight" if bundle.spec.judge else "Judging it"))
    order, hindsight = _order(task, files, files.labels), bool(bundle.spec.judge)
    with serving_review(
        bundle, site, order, hindsight, True, task.site, task.author, 0, work.back
    ) as (server, _):
        readings_file(task).unlink()
        yield server


def publish(task: Task, work: Publishing) -> str:
    """Write the record in the task's folder, and give the file's name.

    The whole record is judged whatever part is wanted, so that its parts agree.
    """
    stem = "".join(char if char.isalnum() else "-" for char in task.site[:60])
    out = Path(task.folder, f"{stem}-{work.format}{_ENDINGS.get(work.format, '.csv')}")
    if work.format == "flags":
        pull(task, task.first, task.last, retired=True)
        return readings_file(task).rename(out).name
    files, site = pull(task, EARLIEST, LATEST, retired=True)
    bundle, site = _judging(files, site)
    tell(Report("Correcting, judging and grading it"))
    start = None if task.first == EARLIEST else format_time(task.first)
    end = None if task.last == LATEST else format_time(task.last)
    order = replace(
        _order(task, files, files.existing(LABELS)), fill=work.fill, start=start, end=end
    )
    table = read_files(order.data, site.read_options(bundle.spec.sensors))
    record = make_record(bundle, table, site, order, allow_absent=True)
    for text in (*table.notes, *record.notes):
        note(text)
    tell(Report("Writing the file"))
    writer_for(out, work.format)(record, out)
    return Path(shutil.make_archive(str(out), "zip", out)).name if out.is_dir() else out.name


def _judging(files: SiteFiles, site: SiteConfig) -> tuple[Bundle, SiteConfig]:
    if (bundle := files.bundle()) is None:
        raise GaugewatchError("the office has no bundle for this site; train one first")
    site = site.overridden(None, None, bundle.spec.provenance.zone)
    return inputs.with_site_rules(bundle, site), site


def _order(task: Task, files: SiteFiles, labels: Path | None) -> Order:
    fieldwork = files.existing(CALIBRATIONS), files.existing(VISITS)
    return Order([readings_file(task)], *fieldwork, labels)
