"""Parse YAML into lists, mappings and text, refusing shapes that no settings have."""

from typing import Any

import yaml

from .errors import GaugewatchError

_MAX_DEPTH = 32
_MAX_VALUES = 250_000  # ten times what the settings of the largest site hold
_MAX_CHARACTERS = 10_000


class _TooMuch(yaml.MarkedYAMLError):
    """Valid YAML that is past a limit."""


class _Loader(yaml.BaseLoader):
    """Keeps each scalar as text, so that a sensor called `NO` or `007` keeps its name."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = self._values = 0
        self._sizes: dict[yaml.Node | None, int] = {}  # the values that each node stands for

    def compose_node(self, parent: Any, index: Any) -> Any:
        event, before = self.peek_event(), self._values  # type: ignore[no-untyped-call]
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            raise _too_much(
                event,
                f"nested more than {_MAX_DEPTH} levels deep, which no setting is; check the "
                "brackets and the indentation",
            )
        if isinstance(event, yaml.ScalarEvent) and len(event.value) > _MAX_CHARACTERS:
            raise _too_much(
                event,
                f"a value of {len(event.value):,} characters, over the limit of "
                f"{_MAX_CHARACTERS:,}; check the quotes, and that this is the settings file",
            )
        node = super().compose_node(parent, index)
        self._depth -= 1
        if isinstance(event, yaml.AliasEvent):
            if node not in self._sizes:
                raise _too_much(event, "an alias lies inside the value that it names; remove it")
            self._values += self._sizes[node]
        else:
            self._values += 1
            self._sizes[node] = self._values - before
        if self._values > _MAX_VALUES:
            cause = "its aliases expand to" if isinstance(event, yaml.AliasEvent) else "it holds"
            raise _too_much(
                event, f"{cause} over {_MAX_VALUES:,} values, too many for settings; use fewer"
            )
        return node

    def construct_scalar(self, node: Any) -> Any:
        empty = node.style is None and node.value in ("", "~", "null")
        return None if empty else node.value

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                problem = "a key is a list or a mapping; put it in quotes"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            if key.value in seen:
                problem = f"the key {key.value!r} appears twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(key.value)
        entries = super().construct_mapping(node, deep)
        return {key: value for key, value in entries.items() if value is not None}


def _too_much(event: Any, problem: str) -> _TooMuch:
    return _TooMuch(problem=problem, problem_mark=event.start_mark)


def parse_yaml(text: str, source: str) -> object:
    """`source` names the text in errors."""
    # Parsing that many would take seconds, only to refuse them.
    if max(text.count(","), text.count("\n")) > _MAX_VALUES:
        raise GaugewatchError(
            f"{source}: over {_MAX_VALUES:,} values or lines; check that this is the settings file"
        )
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        # The error's own text quotes the line, which could hold a secret.
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        kind = "" if isinstance(error, _TooMuch) else "not valid YAML: "
        advice = "; indent with spaces, not tabs" if "'\\t'" in str(error.problem) else ""
        raise GaugewatchError(f"{source}{line}: {kind}{str(error.problem)[:200]}{advice}") from None
    except yaml.reader.ReaderError as error:
        number = text.count("\n", 0, error.position) + 1
        raise GaugewatchError(
            f"{source}, line {number}: holds the control character U+{error.character:04X}; "
            "remove it, or if this is not plain text, save it as UTF-8"
        ) from None
    except (ValueError, OverflowError):  # PyYAML does not check the numbers in its own syntax
        raise GaugewatchError(
            f"{source}: not valid YAML: a \\U escape or a %YAML version is out of range"
        ) from None
