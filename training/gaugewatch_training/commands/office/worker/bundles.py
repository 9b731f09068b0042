"""Give a site a new bundle, trained here or elsewhere, and compare it with the one that runs."""

from collections import Counter
from pathlib import Path

from gaugewatch_edge.bundle.loading import MODEL_FILE, SPEC_FILE, Bundle, open_bundle, parse_spec
from gaugewatch_edge.bundle.renaming import renamed
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.records import Flag, Reading
from gaugewatch_edge.stream.alerting.wording import listed
from gaugewatch_edge.stream.difference import Outcome, compare_outcomes, outcome_of
from gaugewatch_edge.stream.grid import Grid
from gaugewatch_training.office.database.actions import now
from gaugewatch_training.office.database.readings import EARLIEST, stored_span, stored_verdicts
from gaugewatch_training.office.database.sites import faults_between, sensor_names
from gaugewatch_training.office.pulling import stored_site
from gaugewatch_training.office.site_files import LABELS, KeptBundle, SiteFiles
from gaugewatch_training.office.work.tasks import Report, Task
from gaugewatch_training.tables.labels import read_labels
from gaugewatch_training.tables.site.config import DEFAULT_METHOD
from gaugewatch_training.tables.table import RECENT_ROWS, Table

from ... import inputs
from .steps import pull, readings_file, tell

_MOST_FAULTS = 100_000


def train(task: Task) -> str:
    """Train on the task's period, by the method of the site's present bundle. Gives the id."""
    files, site = pull(task, task.first, task.last, retired=False)
    old = files.bundle()
    site = site.overridden(None, None, old.spec.provenance.zone if old else None)
    table = inputs.load_table([readings_file(task)], site)
    reviewed = files.existing(LABELS)
    labels = read_labels(reviewed, site.read_options()) if reviewed else None
    tell(Report("Preparing"))

    from gaugewatch_training.model import training
    from gaugewatch_training.model.bundling import make_bundle

    def show(done: int, total: int) -> None:
        tell(Report("Training", done, total))

    method = old.spec.method if old else DEFAULT_METHOD
    fitted = training.train(table, site, method, progress=show, labels=labels)
    tell(Report("Setting the thresholds"))
    return _compare_and_keep(task, files, make_bundle(fitted), table, trained_here=True)


def adopt(task: Task) -> str:
    """Check the bundle whose files are in the task's folder, and keep it. Gives its id."""
    tell(Report("Checking the bundle"))
    spec, model = (Path(task.folder, name).read_bytes() for name in (SPEC_FILE, MODEL_FILE))
    new = open_bundle(parse_spec(spec), model)
    with stored_site(task.config, task.site) as (connection, state, files):
        sensors, span = sensor_names(connection, state.id), stored_span(connection, state.id)
    if new.id in (about.id for about in files.kept()):
        raise GaugewatchError(f"the office has bundle {new.id} already")
    known = renamed(new, files.settings().renamed).spec.sensors
    if sensors and sensors.keys().isdisjoint(known):
        raise GaugewatchError(
            f"it is for {listed(known)}, and this site has {listed(tuple(sensors))}"
        )
    table = None
    if span:
        first = max(span[1] - RECENT_ROWS * Grid.of(new.spec).interval, EARLIEST)
        _, site = pull(task, first, span[1], retired=True)
        table = inputs.load_table([readings_file(task)], site)
    return _compare_and_keep(task, files, new, table, trained_here=False)


def _compare_and_keep(
    task: Task, files: SiteFiles, new: Bundle, table: Table | None, trained_here: bool
) -> str:
    """The comparison is on the end of `table`, which is None for a site with no readings yet."""
    tell(Report("Comparing the verdicts"))
    names, recent = files.settings().renamed, table.recent_readings() if table else []
    old = files.running_bundle()
    old, judging = old and renamed(old, names), renamed(new, names)
    before = outcome_of(old, recent) if old else _gateways_outcome(task, recent)
    sensors = (*judging.spec.sensors, *(old.spec.sensors if old else ()))
    whole, by_sensor = compare_outcomes(before, outcome_of(judging, recent), recent, sensors)
    about = KeptBundle(
        *(new.id, now(), task.author, new.spec.provenance.first, new.spec.provenance.last),
        *(old.id if old else None, whole, by_sensor),
        left_out=tuple(
            n for n in (table.sensors if table else ()) if n not in judging.spec.sensors
        ),
        trained_here=trained_here,
    )
    files.keep(new, about)
    return new.id


def _gateways_outcome(task: Task, readings: list[Reading]) -> Outcome:
    """What the gateway made of these readings, where the office does not have its bundle."""
    if not readings:
        return Outcome(set(), Counter())
    first, last = readings[0].time, readings[-1].time
    with stored_site(task.config, task.site) as (connection, state, _):
        verdicts = stored_verdicts(connection, state.id, first, last)
        flagged = {(v.time, v.sensor) for v in verdicts if v.flag in (Flag.SUSPECT, Flag.FAIL)}
        faults = faults_between(connection, state.id, first, last, _MOST_FAULTS)
    return Outcome(flagged, Counter(state.renamed.get(f.sensor, f.sensor) for f in faults))
