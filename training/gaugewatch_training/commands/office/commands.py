"""`office` and `pull`. What they need of the office is imported on use."""

import logging
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from gaugewatch_edge.daemon.logs import start_logging
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.files import protect
from gaugewatch_edge.text import counted
from gaugewatch_training.office.config import OfficeConfig, load_config
from gaugewatch_training.office.extra import check_office_extra

from ..terminal import note, say

OfficeFile = Annotated[
    Path | None, typer.Option("--config", help="office.yaml. [default: the defaults, from here]")
]
WORKER = f"{__package__}.worker"

_FAILURE_THAT_MAY_PASS = 1  # systemd restarts the service after this, and not after status 2


def office(config: OfficeFile = None) -> None:
    """Collect the fleet's messages in a database, and serve its pages, until Ctrl-C."""
    settings = read_config(config)
    from gaugewatch_training.office.database.opening import DatabaseUnavailableError
    from gaugewatch_training.office.service import Office

    start_logging()
    logging.getLogger("gaugewatch_training").handlers = []
    for chatty in ("alembic", "waitress"):
        logging.getLogger(chatty).setLevel(logging.WARNING)
    try:
        with Office(settings, WORKER) as running:
            for number in (signal.SIGTERM, signal.SIGINT):
                signal.signal(number, lambda *_: running.stop())
            say(f"The office is at {running.address}")
            sys.stdout.flush()
            running.run()
    except DatabaseUnavailableError as error:
        print(f"error: {error}", file=sys.stderr)
        raise typer.Exit(_FAILURE_THAT_MAY_PASS) from None


def pull(
    site: Annotated[str, typer.Option(help="The site, as its gateway names it.")],
    out: Annotated[Path, typer.Option(help="The flags.csv to write.")],
    config: OfficeFile = None,
    since: Annotated[str | None, typer.Option(help="The first time, in UTC.")] = None,
    until: Annotated[str | None, typer.Option(help="The last time, or day.")] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Also retired sensors, and times that cannot be right.")
    ] = False,
    labels: Annotated[
        Path | None, typer.Option(help="Where to copy the site's labels and their approvals.")
    ] = None,
) -> None:
    """Write a site's record from the office's database, for `train`, `review` and `publish`."""
    settings = read_config(config)
    from gaugewatch_training.office.concerns import why_unfetchable
    from gaugewatch_training.office.database.readings import stored_verdicts
    from gaugewatch_training.office.periods import read_period
    from gaugewatch_training.office.pulling import copy_labels, stored_site, write_record

    first, last = read_period(since, until, None)
    for written in filter(None, (out, labels)):
        protect(written, [config])
        if written.resolve().is_relative_to(Path(settings.state_dir).resolve()):
            raise GaugewatchError(f"{written}: is in the office's state_dir; choose another place")
    if labels and labels.resolve() == out.resolve():
        raise GaugewatchError(f"{out}: is named for both the record and the labels")
    with stored_site(settings, site) as (connection, state, files):
        verdicts = stored_verdicts(connection, state.id, first, last, everything, everything)
        rows = write_record(verdicts, out)
    if state.lacking:
        why = why_unfetchable(state) or "it asks the gateway for them"
        note(f"the office may lack up to {counted(state.lacking, 'reading')}; {why}")
    if labels and not copy_labels(files, labels):
        note(f"{site} has not been reviewed in the office, so there are no labels to copy")
    say(f"Wrote {counted(rows, 'row')} to {out}")


def read_config(path: Path | None) -> OfficeConfig:
    """office.yaml, once it is known that the office can run."""
    check_office_extra()
    return load_config(path)
