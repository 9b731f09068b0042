"""What a file cannot say for itself."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Annotated, Literal

from msgspec import Meta

from gaugewatch_edge.sensors.physics import DEFAULT_MISSING_VALUES
from gaugewatch_edge.settings import Settings
from gaugewatch_edge.times import parse_zone

DateOrder = Literal["day-first", "month-first", "year-first"]


class Layout(Settings, frozen=True):
    """site.yaml's `layout`. Each key that is given is taken in place of a guess."""

    separator: str | None = None
    header_row: Annotated[int, Meta(ge=1)] | None = None
    names: tuple[str, ...] = ()
    time_columns: tuple[str, ...] = ()
    time_format: str | None = None
    zone: str | None = None
    station_columns: tuple[str, ...] | None = None
    value_column: str | None = None
    decimal: Literal[".", ","] | None = None
    midnight_ends_day: bool = False

    def __post_init__(self) -> None:
        if self.separator not in (None, "tab", "space") and len(self.separator or "") != 1:
            raise ValueError(f"separator is one character, tab or space, not {self.separator!r}")
        if self.zone is not None:
            parse_zone(self.zone)
        if self.time_format:
            try:
                datetime.strptime(
                    datetime(2024, 5, 1).strftime(self.time_format.replace("%z", "Z")),
                    self.time_format,
                )
            except (ValueError, re.error):
                raise ValueError(
                    f"time_format {self.time_format!r} is not like '%d/%m/%Y %H:%M'"
                ) from None


@dataclass(frozen=True)
class ReadOptions:
    """`zone` is for files that state none, and `layout.zone` wins over what a header states."""

    zone: str | None = None
    date_order: DateOrder | None = None
    ignore: tuple[str, ...] = ()
    encoding: str | None = None
    layout: Layout = field(default_factory=Layout)
    wanted: tuple[str, ...] = ()  # sensors to find by these names, whatever their columns look like
    renamed: Mapping[str, str] = field(default_factory=dict)  # each former name, and the present
    missing_values: tuple[float, ...] = DEFAULT_MISSING_VALUES  # codes that a later step deals with

    def for_lists(self) -> "ReadOptions":
        """For labels and flags, which are not laid out as a logger's files are."""
        return replace(self, layout=Layout(), wanted=())
