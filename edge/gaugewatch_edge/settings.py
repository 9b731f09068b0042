"""Read a YAML settings file into a typed record, with errors that name the key."""

import codecs
import difflib
import re
from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import Meta

from .errors import GaugewatchError
from .yaml_text import parse_yaml

Text = Annotated[str, Meta(min_length=1, max_length=1000)]
Port = Annotated[int, Meta(ge=1, le=65_535)]

_Record = TypeVar("_Record")
_MAX_BYTES = 4_000_000


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Base of every settings record: unknown keys are errors."""


def decode_text(raw: bytes) -> str:
    """Decode by the byte-order mark, else as UTF-8, else as Windows-1252."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32", "replace")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", "replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def read_settings(path: Path, record: type[_Record]) -> _Record:
    """Load `path` as a `record`."""
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise GaugewatchError(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > _MAX_BYTES:
        raise GaugewatchError(f"{path}: over {_MAX_BYTES:,} bytes, too large for settings")
    tree = parse_yaml(decode_text(raw).replace("\u00a0", " "), str(path))
    return convert_settings(tree or {}, record, str(path))


def convert_settings(tree: object, record: type[_Record], source: str) -> _Record:
    """Check plain data against `record`. `source` names it in errors."""
    try:
        return msgspec.convert(tree, record, strict=False)
    except msgspec.ValidationError as error:
        raise GaugewatchError(f"{source}: {_explain(str(error), tree, record)}") from None


def _explain(message: str, tree: Any, record: type) -> str:
    problem, _, location = message.partition(" - at `$")
    place, found, kind = _follow(location.rstrip("`"), tree, msgspec.inspect.type_info(record))
    where = f" under {place}" if place else ""
    if unknown := re.fullmatch(r"Object contains unknown field `(.*)`", problem, re.DOTALL):
        known = [field.encode_name for field in getattr(kind, "fields", ())]
        close = difflib.get_close_matches(unknown[1].lower(), known, n=1)
        advice = f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(known)}"
        return f"unknown key {unknown[1]!r}{where}; {advice}"
    if missing := re.fullmatch(r"Object missing required field `(.*)`", problem):
        return f"the key {missing[1]!r} is missing{where}"
    if problem.startswith(("Expected", "Invalid")):
        problem = re.sub(r", got `.*`", "", problem).replace("Expected", "expected", 1)
        problem = (
            problem.replace(" | null", "")
            .replace("`object", "`keys with values")
            .replace("`array", "`a list")
        )
        if choices := getattr(kind, "values", None):
            problem = f"expected one of {', '.join(map(str, choices))}"
        shown = repr(found) if isinstance(found, str | int | float) else f"a {type(found).__name__}"
        problem = f"{problem}, found {shown[:80]}"
    return f"{place}: {problem}" if place else problem


def _follow(location: str, tree: Any, kind: Any) -> tuple[str, Any, Any]:
    """Walk msgspec's path, such as `.sensors[...].max`, to its place, value and type."""
    place = ""
    for key, index in re.findall(r"\.(\w+)|\[(\d+|\.\.\.)\]", location):
        if index == "...":
            # msgspec does not name the key of a mapping, so find the entry that fails.
            kind = kind.value_type
            key = next((name for name, entry in tree.items() if not _fits(entry, kind)), "")
        elif key:
            kind = next(field.type for field in kind.fields if field.encode_name == key)
        else:
            kind = getattr(kind, "item_type", kind)
        place += f".{key}" if key else f"[{index}]"
        tree = tree[int(index)] if index.isdigit() else tree.get(key)
        kind = getattr(kind, "types", [kind])[0]
    return place.lstrip("."), tree, kind


def _fits(entry: object, kind: Any) -> bool:
    try:
        if choices := getattr(kind, "values", None):
            return entry in choices
        msgspec.convert(entry, getattr(kind, "cls", str), strict=False)
    except msgspec.ValidationError:
        return False
    return True
