"""Carry out one of the office's tasks, by the same steps as the workstation's commands.

The task is the first line of standard input, and the process ends when that input does.
"""

import logging
import os
import shutil
import sys
import threading
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import msgspec

from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.bundle.renaming import renamed
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.records import Flag, Reading
from gaugewatch_edge.stream.difference import Outcome, compare_outcomes, outcome_of
from gaugewatch_edge.times import format_time
from gaugewatch_training.office.database.actions import now
from gaugewatch_training.office.database.readings import EARLIEST, LATEST, stored_verdicts
from gaugewatch_training.office.database.sites import faults_between, retired_sensors
from gaugewatch_training.office.pulling import stored_site, write_record
from gaugewatch_training.office.site_files import (
    CALIBRATIONS,
    LABELS,
    VISITS,
    SiteFiles,
    TrainedBundle,
)
from gaugewatch_training.office.work.tasks import Publishing, Report, Reviewing, Task
from gaugewatch_training.publishing.formats import writer_for
from gaugewatch_training.publishing.making import Order, make_record
from gaugewatch_training.tables.labels import read_labels
from gaugewatch_training.tables.reader import read_files
from gaugewatch_training.tables.site.config import DEFAULT_METHOD, SiteConfig
from gaugewatch_training.tables.size.memory import is_exhaustion

from .. import inputs
from ..models.review import serving_review
from ..terminal import NoteHandler, note, wait_for_ever

_ENDINGS = {"parquet": ".parquet", "zrxp": ".zrxp", "netcdf": ".nc", "aquarius": ""}
_MOST_FAULTS = 100_000
_NICENESS = 10  # collecting and the pages go first

# Held while there is something that must be finished before the process ends.
_finishing = [threading.Lock()]


def main() -> None:
    """Read the task, do it, and report on standard output."""
    task = msgspec.json.decode(sys.stdin.buffer.readline(), type=Task)
    threading.Thread(target=_end_with_input, daemon=True).start()
    with suppress(OSError):
        os.nice(_NICENESS)
    logging.getLogger("gaugewatch_training").handlers = [NoteHandler()]
    try:
        if isinstance(task.work, Reviewing):
            _review(task, task.work)
        elif isinstance(task.work, Publishing):
            _tell(Report(result=_publish(task, task.work)))
        else:
            _tell(Report(result=_train(task)))
    except GaugewatchError as error:
        _tell(Report(error=str(error).replace(f"{task.folder}{os.sep}", "")))
    except Exception as error:
        if not is_exhaustion(error):
            raise
        _tell(Report(error="it ran out of memory; choose a shorter period"))
    finally:
        _readings_file(task).unlink(missing_ok=True)


def _end_with_input() -> None:
    while os.read(sys.stdin.fileno(), 4096):
        pass
    with _finishing[0]:
        os._exit(0)


def _tell(report: Report) -> None:
    print(msgspec.json.encode(report).decode(), flush=True)


def _readings_file(task: Task) -> Path:
    return Path(task.folder, "readings.csv")


def _pull(task: Task, first: int, last: int, retired: bool) -> tuple[SiteFiles, SiteConfig]:
    """Write the site's readings to the task's folder, and give its files and settings."""
    _tell(Report("Reading the record"))
    with stored_site(task.config, task.site) as (connection, state, files):
        verdicts = stored_verdicts(connection, state.id, first, last, retired)
        if not write_record(verdicts, _readings_file(task)):
            raise GaugewatchError("the office has no reading of this site in that period")
        if state.lacking:
            note(f"the office may still lack up to {state.lacking:,} of this site's readings")
        gone = () if retired else retired_sensors(connection, state.id)
    return files, files.settings(gone)


def _judging(files: SiteFiles, site: SiteConfig) -> tuple[Bundle, SiteConfig]:
    if (bundle := files.bundle()) is None:
        raise GaugewatchError("the office has no bundle for this site; train one first")
    site = site.overridden(None, None, bundle.spec.provenance.zone)
    return inputs.with_site_rules(bundle, site), site


def _order(task: Task, files: SiteFiles, labels: Path | None) -> Order:
    fieldwork = files.existing(CALIBRATIONS), files.existing(VISITS)
    return Order([_readings_file(task)], *fieldwork, labels)


def _review(task: Task, work: Reviewing) -> None:
    files, site = _pull(task, task.first, task.last, retired=True)
    bundle, site = _judging(files, site)
    _tell(Report("Judging it, with hindsight" if bundle.spec.judge else "Judging it"))
    order, hindsight = _order(task, files, files.labels), bool(bundle.spec.judge)
    with serving_review(
        bundle, site, order, hindsight, True, task.site, task.author, 0, work.back
    ) as (server, _):
        _readings_file(task).unlink()
        _finishing[0] = server.turn
        _tell(Report(result=server.address))
        wait_for_ever()


def _publish(task: Task, work: Publishing) -> str:
    """The whole record is judged whatever part is wanted, so that its parts agree."""
    stem = "".join(char if char.isalnum() else "-" for char in task.site[:60])
    out = Path(task.folder, f"{stem}-{work.format}{_ENDINGS.get(work.format, '.csv')}")
    if work.format == "flags":
        _pull(task, task.first, task.last, retired=True)
        return _readings_file(task).rename(out).name
    files, site = _pull(task, EARLIEST, LATEST, retired=True)
    bundle, site = _judging(files, site)
    _tell(Report("Correcting, judging and grading it"))
    start = None if task.first == EARLIEST else format_time(task.first)
    end = None if task.last == LATEST else format_time(task.last)
    order = replace(
        _order(task, files, files.existing(LABELS)), fill=work.fill, start=start, end=end
    )
    table = read_files(order.data, site.read_options(bundle.spec.sensors))
    record = make_record(bundle, table, site, order, allow_absent=True)
    for text in (*table.notes, *record.notes):
        note(text)
    _tell(Report("Writing the file"))
    writer_for(out, work.format)(record, out)
    return Path(shutil.make_archive(str(out), "zip", out)).name if out.is_dir() else out.name


def _train(task: Task) -> str:
    files, site = _pull(task, task.first, task.last, retired=False)
    old = files.bundle()
    site = site.overridden(None, None, old.spec.provenance.zone if old else None)
    table = inputs.load_table([_readings_file(task)], site)
    reviewed = files.existing(LABELS)
    labels = read_labels(reviewed, site.read_options()) if reviewed else None
    _tell(Report("Preparing"))

    from gaugewatch_training.model.bundling import make_bundle
    from gaugewatch_training.model.training import train

    def show(done: int, total: int) -> None:
        _tell(Report("Training", done, total))

    method = old.spec.method if old else DEFAULT_METHOD
    fitted = train(table, site, method, progress=show, labels=labels)
    _tell(Report("Setting the thresholds"))
    new, recent = make_bundle(fitted), table.recent_readings()
    _tell(Report("Comparing the verdicts"))
    if old and old.id != files.running:
        old = None
    old = old and renamed(old, site.renamed)
    before = outcome_of(old, recent) if old else _gateways_outcome(task, recent)
    sensors = (*new.spec.sensors, *(old.spec.sensors if old else ()))
    difference = compare_outcomes(before, outcome_of(new, recent), recent, sensors)
    spec, left_out = new.spec, tuple(n for n in table.sensors if n not in new.spec.sensors)
    origin = now(), task.author, spec.provenance.first, spec.provenance.last
    about = TrainedBundle(new.id, *origin, old.id if old else None, *difference, left_out)
    files.keep(new, about)
    return new.id


def _gateways_outcome(task: Task, readings: list[Reading]) -> Outcome:
    """What the gateway made of these readings, where the office does not have its bundle."""
    first, last = readings[0].time, readings[-1].time
    with stored_site(task.config, task.site) as (connection, state, _):
        verdicts = stored_verdicts(connection, state.id, first, last)
        flagged = {(v.time, v.sensor) for v in verdicts if v.flag in (Flag.SUSPECT, Flag.FAIL)}
        faults = faults_between(connection, state.id, first, last, _MOST_FAULTS)
    return Outcome(flagged, Counter(state.renamed.get(f.sensor, f.sensor) for f in faults))


if __name__ == "__main__":
    main()
