"""The report, with the controls of a review above it."""

from ..report.record import JudgedRecord, render_record
from .record_review import KINDS


def render_review(record: JudgedRecord, title: str, labels_name: str) -> str:
    """The page holds no decision. It asks for those when it opens."""
    return render_record(
        record, title, None, "review", __package__ or "", kinds=KINDS, labels_name=labels_name
    )
