"""Render a template as one HTML file that needs no network."""

import base64
import gzip
from pathlib import Path

import jinja2
import msgspec
import numpy as np
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from gaugewatch_edge import __version__
from gaugewatch_edge.files import replacing


def pack(*arrays: np.ndarray) -> str:
    """Arrays of 32-bit numbers as text that the page unpacks.

    Bytes are regrouped to compress well.
    """
    planes = (
        np.ascontiguousarray(array).view(np.uint8).reshape(-1, 4).T.tobytes() for array in arrays
    )
    return base64.b64encode(gzip.compress(b"".join(planes), 6, mtime=0)).decode()


def render_page(template: str, data: object, package: str = "", **context: object) -> str:
    """`data` is for the page's script. Everything in `context` is escaped.

    Templates, scripts and styles are in the `assets` of this package, or of `package`.
    """
    loader = jinja2.ChoiceLoader(
        [jinja2.PackageLoader(name, "assets") for name in (package, __package__) if name]
    )
    environment = jinja2.Environment(
        loader=loader,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: "\N{EN DASH}" if value is None else value,
    )
    environment.filters["words"] = lambda kind: str(kind).replace("_", " ")
    return environment.get_template(f"{template}.html").render(
        version=__version__,
        asset=lambda name: Markup(loader.get_source(environment, name)[0]),
        plotly=Markup(get_plotlyjs()),
        # With no "<", nothing in the data can close the script element that holds it.
        data=Markup(msgspec.json.encode(data).decode().replace("<", "\\u003c")),
        **context,
    )


def write_page(path: Path, page: str) -> None:
    """Write a rendered page whole, or not at all."""
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")
