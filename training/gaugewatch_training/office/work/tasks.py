"""What the office asks of a worker process, and what the worker says back, a line of JSON each."""

from msgspec import Struct

from ..config import OfficeConfig


class Training(Struct, frozen=True, tag=True):
    """Train a bundle, and compare it with the one in use."""


class Adopting(Struct, frozen=True, tag=True):
    """Check a bundle that was trained elsewhere, whose files are in the task's folder."""


class Reviewing(Struct, frozen=True, tag=True):
    """Judge the record with hindsight, and serve its review. `back` is the page to return to."""

    back: str


class Publishing(Struct, frozen=True, tag=True):
    """Write the record in one of `publish`'s formats, or as `flags` with no more done to it."""

    format: str
    fill: str | None = None


Work = Training | Adopting | Reviewing | Publishing


class Task(Struct, frozen=True):
    """Work on one site's readings from `first` to `last`. `folder` is for the work's own files."""

    config: OfficeConfig
    site: str
    author: str
    first: int
    last: int
    folder: str
    work: Work


class Report(Struct, frozen=True, omit_defaults=True):
    """How far the work has got. `result` is a bundle's id, a review's address or a file's name."""

    stage: str = ""
    done: int = 0
    total: int = 0
    result: str | None = None
    error: str | None = None
