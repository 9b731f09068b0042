"""An alert's sentence for a person."""

from ..records import Evidence, Reason
from ..times import SECOND, format_duration, format_time

_FAULTS: dict[str, str] = {
    Reason.MISSING: "no readings",
    Reason.IMPOSSIBLE: "impossible values",
    Reason.OUT_OF_RANGE: "values out of range",
    Reason.OTHER: "readings far from the forecast",
}


def describe(
    sensor: str, kind: str, since: int, until: int | None, evidence: Evidence, cause: str | None
) -> str:
    """Say what is wrong, or, given `until`, what was wrong and how it ended."""
    fault = _FAULTS[kind]
    if until is not None:
        lasted = format_duration(max(until - since, 0) / SECOND)
        ending = cause or "it is back to normal"
        return f"{sensor}: {fault} for {lasted} from {format_time(since)}; {ending}."
    sentence = f"{sensor}: {fault} since {format_time(since)}."
    if evidence.observed is None or kind == Reason.MISSING:
        return sentence
    unit = f" {evidence.unit}" if evidence.unit else ""
    sentence += f" It read {evidence.observed:g}{unit}"
    if evidence.expected is not None and kind not in (Reason.IMPOSSIBLE, Reason.OUT_OF_RANGE):
        sentence += f" where {evidence.expected:.4g}{unit} was expected"
    return sentence + "."
