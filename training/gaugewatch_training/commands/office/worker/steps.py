"""What every task does: report to the office, and take its site's readings from the database."""

from pathlib import Path

import msgspec

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_training.office.database.readings import stored_verdicts
from gaugewatch_training.office.database.sites import retired_sensors
from gaugewatch_training.office.pulling import stored_site, write_record
from gaugewatch_training.office.site_files import SiteFiles
from gaugewatch_training.office.work.tasks import Report, Task
from gaugewatch_training.tables.site.config import SiteConfig

from ...terminal import note


def tell(report: Report) -> None:
    """Say how far the work has got."""
    print(msgspec.json.encode(report).decode(), flush=True)


def readings_file(task: Task) -> Path:
    """Where `pull` writes."""
    return Path(task.folder, "readings.csv")


def pull(task: Task, first: int, last: int, retired: bool) -> tuple[SiteFiles, SiteConfig]:
    """Write the site's readings to the task's folder, and give its files and settings."""
    tell(Report("Reading the record"))
    with stored_site(task.config, task.site) as (connection, state, files):
        verdicts = stored_verdicts(connection, state.id, first, last, retired)
        if not write_record(verdicts, readings_file(task)):
            raise GaugewatchError("the office has no reading of this site in that period")
        if state.lacking:
            note(f"the office may still lack up to {state.lacking:,} of this site's readings")
        gone = () if retired else retired_sensors(connection, state.id)
    return files, files.settings(gone)
