"""Render a template as one HTML file that needs no network."""

import base64
import gzip
from importlib import resources
from pathlib import Path

import jinja2
import msgspec
import numpy as np
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from gaugewatch_edge import __version__
from gaugewatch_edge.files import replacing
from gaugewatch_edge.times import SECOND, format_duration, format_time


def pack(*arrays: np.ndarray) -> str:
    """Arrays of 32-bit numbers as text that the page unpacks.

    Bytes are regrouped to compress well.
    """
    planes = (
        np.ascontiguousarray(array).view(np.uint8).reshape(-1, 4).T.tobytes() for array in arrays
    )
    return base64.b64encode(gzip.compress(b"".join(planes), 6, mtime=0)).decode()


def write_page(path: Path, template: str, data: object, **context: object) -> None:
    """`data` is for the page's script. Everything in `context` is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or "", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: "\N{EN DASH}" if value is None else value,
    )
    environment.filters["when"] = lambda time: format_time(time)[:16].replace("T", " ")
    environment.filters["lasting"] = lambda span: format_duration(span / SECOND)
    environment.filters["words"] = lambda kind: str(kind).replace("_", " ")
    assets = resources.files(__package__) / "assets"
    page = environment.get_template(f"{template}.html").render(
        version=__version__,
        style=Markup((assets / "style.css").read_text(encoding="utf-8")),
        plotly=Markup(get_plotlyjs()),
        script=Markup(
            "".join(
                (assets / f"{name}.js").read_text(encoding="utf-8") for name in ("base", template)
            )
        ),
        # With no "<", nothing in the data can close the script element that holds it.
        data=Markup(msgspec.json.encode(data).decode().replace("<", "\\u003c")),
        **context,
    )
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")
