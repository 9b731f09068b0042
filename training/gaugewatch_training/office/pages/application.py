"""The Flask application: its routes, its headers, and how it shows a mistake."""

import gzip
import logging
from datetime import timedelta
from functools import cache

from flask import Flask, Response, flash, g, redirect, render_template, request, session
from flask.typing import ResponseReturnValue
from jinja2 import StrictUndefined
from plotly.offline import get_plotlyjs
from sqlalchemy.exc import SQLAlchemyError
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from gaugewatch_edge import __version__
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_training.web.guards import with_headers
from gaugewatch_training.web.payloads import as_json

from ..concerns import elapsed
from ..database.actions import now
from ..database.opening import describe_failure
from . import access, fleet, models, orders, records, reviews, site
from .access import is_a_call, needs
from .parts import Parts, office

log = logging.getLogger(__name__)

_LOGIN_LASTS = timedelta(days=7)  # from its last use
# Plotly styles its plots inline.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


def make_application(parts: Parts) -> Flask:
    """The pages of one office."""
    app = Flask(__name__)
    app.extensions["gaugewatch"] = parts
    app.secret_key = parts.folder.cookie_secret()
    app.config.update(
        # A browser shares a host's cookies among its ports.
        SESSION_COOKIE_NAME=f"gaugewatch-{parts.config.port}",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=(parts.config.origin or "").startswith("https:"),
        PERMANENT_SESSION_LIFETIME=_LOGIN_LASTS,
    )
    app.jinja_env.undefined = StrictUndefined
    app.jinja_env.filters |= {"elapsed": elapsed, "words": lambda kind: kind.replace("_", " ")}
    app.context_processor(_for_every_page)
    for module in (access, fleet, site, orders, models, records, reviews):
        app.register_blueprint(module.pages)
    app.add_url_rule("/healthz", "health", _health)
    app.add_url_rule("/plotly.js", "plotly", _plotly)
    app.after_request(_finish)
    app.register_error_handler(GaugewatchError, _mistake)
    app.register_error_handler(RequestEntityTooLarge, _too_large)
    app.register_error_handler(HTTPException, _refusal)
    app.register_error_handler(SQLAlchemyError, _database_failure)
    return app


def _for_every_page() -> dict[str, object]:
    return {
        "person": g.get("person"),
        "logged_in": "name" in session,
        "trouble": office().collector.problem,
        "now": now(),
        "version": __version__,
    }


def _finish(response: Response) -> Response:
    response.headers.setdefault("Content-Security-Policy", _POLICY)
    return with_headers(response)


@needs(None)
def _health() -> Response:
    collector = office().collector
    return as_json({"collecting": bool(collector.online_since and not collector.problem)})


@needs("view")
def _plotly() -> Response:
    packed = request.accept_encodings.quality("gzip") > 0
    response = Response(_packed_plotly() if packed else get_plotlyjs(), mimetype="text/javascript")
    response.headers["Cache-Control"] = "private, max-age=86400"
    response.vary.add("Accept-Encoding")
    if packed:
        response.content_encoding = "gzip"
    return response


@cache
def _packed_plotly() -> bytes:
    return gzip.compress(get_plotlyjs().encode(), 6)


def _mistake(error: GaugewatchError) -> ResponseReturnValue:
    """A form's mistake is shown on the page that the form is on."""
    if request.method == "POST" and not is_a_call() and (back := g.get("back")):
        flash(f"Not done: {str(error)[:600]}.", "failed")
        return redirect(back, 303)
    return _failure(400, str(error))


def _too_large(_: RequestEntityTooLarge) -> ResponseReturnValue:
    return _mistake(GaugewatchError(f"at most {request.max_content_length:,} bytes can be sent"))


def _refusal(error: HTTPException) -> ResponseReturnValue:
    return _failure(error.code or 500, error.description or error.name)


def _database_failure(error: SQLAlchemyError) -> ResponseReturnValue:
    log.error("%s", describe_failure(office().engine, error))
    return _failure(503, "The database does not answer. The office's log has the cause.")


def _failure(status: int, text: str) -> ResponseReturnValue:
    if is_a_call():
        return as_json({"error": text}, status)
    return render_template("failure.html", text=text[:1].upper() + text[1:]), status
