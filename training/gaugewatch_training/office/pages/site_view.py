"""What all of a site's pages start from."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from flask import abort, g, render_template, request, url_for
from werkzeug.datastructures import MultiDict

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_training.review.report.local_time import LocalClock

from ..database.actions import log_action, now
from ..database.sites import SiteState, sensor_names, site_states
from ..periods import read_period
from ..site_files import SiteFiles
from ..work.jobs import Job
from ..work.tasks import Task, Work
from .access import visitor
from .parts import office

SITE = "/sites/<int(min=1, max=2147483647):site_id>"


@dataclass(frozen=True)
class SiteView:
    """One site, for the length of a request. `sensors` says of each whether it is retired."""

    state: SiteState
    files: SiteFiles
    sensors: dict[str, bool]
    zone: str | None

    @classmethod
    def of(cls, site_id: int, back: str | None = None) -> "SiteView":
        """`back` is the endpoint of the page whose form has been sent."""
        with office().engine.connect() as connection:
            found = site_states(connection, now(), site_id) or abort(404, "There is no such site.")
            sensors = sensor_names(connection, site_id)
        g.back = back and url_for(back, site_id=site_id)
        files, zone = SiteFiles(office().folder.site(found[0].name), found[0]), found[0].zone
        with suppress(GaugewatchError):  # whatever needs the rest of the settings reports it
            zone = files.settings().zone
        return cls(found[0], files, sensors, zone)

    def render(self, template: str, **context: object) -> str:
        """One of the site's pages."""
        return render_template(
            template,
            site=self.state,
            standing=office().standing(self.state, now()),
            clock=LocalClock(self.zone),
            **context,
        )

    def period(self, fields: "MultiDict[str, str]") -> tuple[int, int]:
        """That of a form, in the site's zone."""
        return read_period(fields.get("from"), fields.get("to"), self.zone)

    def log(self, action: str, detail: str = "", sealed: bytes | None = None) -> None:
        """Note what the visitor has done. With `sealed`, that order is then sent."""
        with office().engine.begin() as connection:
            log_action(connection, self.state.id, visitor().name, action, detail, sealed)

    def job(self, kind: str) -> Job | None:
        """The site's latest of that kind."""
        return office().jobs.of_site(self.state.id, kind)

    def start(self, work: Work, files: Mapping[str, bytes] | None = None) -> str:
        """Have a worker take up the period in the form that was sent. Gives that in words."""
        parts, form = office(), request.form
        about = (self.state.name, visitor().name, *self.period(form), str(parts.jobs.folder))
        parts.jobs.add(Task(parts.config, *about, work), self.state.id, files or {})
        return f"from {form.get('from') or 'the start'} to {form.get('to') or 'the end'}"[:200]
