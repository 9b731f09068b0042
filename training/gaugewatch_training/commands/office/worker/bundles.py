"""Give a site a new bundle, trained here or elsewhere, and compare it with the one that runs."""

from pathlib import Path

from msgspec import structs

from gaugewatch_edge.bundle.loading import Bundle, load_bundle
from gaugewatch_edge.bundle.renaming import renamed
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.stream.alerting.wording import listed
from gaugewatch_edge.stream.grid import Grid
from gaugewatch_training.office.database.actions import now
from gaugewatch_training.office.database.readings import EARLIEST, stored_span
from gaugewatch_training.office.database.sites import sensor_names
from gaugewatch_training.office.pulling import stored_site
from gaugewatch_training.office.site_files import LABELS, Comparison, KeptBundle, SiteFiles
from gaugewatch_training.office.work.tasks import Report, Task
from gaugewatch_training.tables.labels import read_labels
from gaugewatch_training.tables.site.config import DEFAULT_METHOD
from gaugewatch_training.tables.table import RECENT_ROWS, Table

from ... import inputs
from ...terminal import note
from .comparing import RUN_UP, compare
from .steps import pull, readings_file, tell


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
    return _compare_and_keep(task, files, old, make_bundle(fitted), table, trained_here=True)


def adopt(task: Task) -> str:
    """Check the bundle whose files are in the task's folder, and keep it. Gives its id."""
    tell(Report("Checking the bundle"))
    new = load_bundle(Path(task.folder))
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
        first = max(span[1] - RECENT_ROWS * Grid.of(new.spec).interval - RUN_UP, EARLIEST)
        try:
            _, site = pull(task, first, span[1], retired=False)
            table = inputs.load_table([readings_file(task)], site)
        except GaugewatchError as error:  # which is no fault of the bundle's
            note(f"it was not compared: {str(error).replace(str(readings_file(task)), task.site)}")
    old = files.bundle() if table else None
    return _compare_and_keep(task, files, old, new, table, trained_here=False)


def _compare_and_keep(
    task: Task,
    files: SiteFiles,
    old: Bundle | None,
    new: Bundle,
    table: Table | None,
    trained_here: bool,
) -> str:
    """`old` counts only if the gateway runs it. `table` is None for a site with no readings."""
    origin = new.spec.provenance
    about = KeptBundle(new.id, now(), task.author, origin.first, origin.last, trained_here)
    if table:
        tell(Report("Comparing the verdicts"))
        names = files.settings().renamed
        old = old if old and old.id == files.running else None
        judging = renamed(new, names)
        whole, by_sensor = compare(task, old and renamed(old, names), judging, table)
        left_out = tuple(name for name in table.sensors if name not in judging.spec.sensors)
        found = Comparison(old.id if old else None, whole, by_sensor, left_out)
        about = structs.replace(about, comparison=found)
    files.keep(new, about)
    return new.id
