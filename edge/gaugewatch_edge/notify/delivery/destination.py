"""A route's Apprise URL: reading it, and sending one notice to it."""

import logging

from apprise import Apprise, NotifyBase, NotifyFormat, NotifyType, OverflowMode
from apprise.plugins.custom_form import NotifyForm
from apprise.plugins.custom_json import NotifyJSON
from apprise.plugins.custom_xml import NotifyXML
from apprise.plugins.email import NotifyEmail

from ...errors import GaugewatchError
from ...mqtt.config import BrokerConfig
from ...mqtt.login import load_login
from ..config import RouteConfig
from ..records import Audience, Failure, Notice
from ..wording.plain import plain
from .failures import divert_apprise_log, noting_causes
from .formats import as_html, as_subject, as_text, without_markup
from .on_call import send_incident, takes_incidents
from .recipients import Recipient, recipients_of

log = logging.getLogger(__name__)

_SMS_CHARACTERS = 320  # a service that takes no more than this is sent a notice's brief form


class Destination:
    """Nothing that it raises or returns quotes the URL."""

    def __init__(self, route: RouteConfig) -> None:
        divert_apprise_log()
        self._route = route
        self._url: str | None = None
        self.reload()

    def reload(self) -> bool:
        """Read the URL, whose file may have a new password in it. True if it has changed."""
        route = self._route
        if (url := (route.to or _secret_url(route)).strip()) == self._url:
            return False
        try:
            service = None if "\n" in url else Apprise.instantiate(url)
        except Exception:  # a plugin's parser may raise anything, with the URL in its text
            service = None
        if service is None:
            raise GaugewatchError(
                f"{route.name}: Apprise cannot use the URL, which is not shown since it may hold a "
                "secret; give one URL, like mailtos://user:password@example.org?to=you@example.org,"
                " and percent-encode any / ? # @ or % in the password"
            )
        incidents = takes_incidents(service)
        self._recipients = {"": Recipient(service, "")} if incidents else recipients_of(service)
        self._url, self.audience = url, Audience(tuple(self._recipients), incidents)
        if incidents and route.digest:
            log.warning("%s: gets no digest, which would be an incident every day", route.name)
        return True

    def send(self, notice: Notice, recipient: str = "") -> Failure | None:
        """Deliver it to one of the `audience`, which may block."""
        service, label = self._recipients[recipient]
        with noting_causes() as causes:
            try:
                if (send_incident if self.audience.takes_incidents else _notify)(service, notice):
                    return None
            except Exception as error:  # as above
                causes.append(Failure(f"Apprise raised {type(error).__name__}"))
        cause = causes[0] if causes else Failure("the service did not take it")
        return Failure(f"{cause.reason} for {plain(label)}", cause.permanent) if label else cause


def _notify(service: NotifyBase, notice: Notice) -> bool:
    title, body, form = notice.title, as_text(notice), NotifyFormat.TEXT
    if isinstance(service, NotifyEmail):
        title = as_subject(title)
        if service.resolve_format(NotifyFormat.HTML) == NotifyFormat.HTML:
            body, form = as_html(notice), NotifyFormat.HTML
    elif 0 < service.body_maxlen <= _SMS_CHARACTERS:
        title, body = "", plain(without_markup(notice.brief), service.body_maxlen)
    elif not isinstance(service, NotifyJSON | NotifyXML | NotifyForm):
        if service.resolve_format(form) == NotifyFormat.MARKDOWN:
            body = as_text(notice, "\n\n")  # Markdown runs single lines together
        title, body = as_subject(without_markup(title)), without_markup(body)
    # Given the body's format, Apprise escapes it for a service that reads another.
    return service.notify(
        body=body,
        title=title,
        notify_type=NotifyType(notice.tone),
        body_format=form,
        overflow=OverflowMode.SPLIT if form == NotifyFormat.TEXT else OverflowMode.UPSTREAM,
    )


def _secret_url(route: RouteConfig) -> str:
    """Found and read just as a broker's password is."""
    source = BrokerConfig(
        username=route.name, password_file=route.to_file, password_credential=route.to_credential
    )
    try:
        return load_login(source).password or ""
    except GaugewatchError:
        if route.to_file:
            raise GaugewatchError(f"{route.name}: to_file {route.to_file} cannot be read") from None
        raise GaugewatchError(
            f"{route.name}: the credential {route.to_credential} cannot be read; add "
            f"LoadCredential={route.to_credential}:FILE with `systemctl edit gaugewatch-notify`, "
            "or set CREDENTIALS_DIRECTORY to the folder that holds it"
        ) from None
