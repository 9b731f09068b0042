"""Turn what a library raises on a damaged file into a refusal that names the file."""

from collections.abc import Iterator
from contextlib import contextmanager

from gaugewatch_edge.errors import GaugewatchError

# No such library has one error for damage: it shows as whatever the parser trips on.
_BAD_CONTENT = (OSError, ValueError, TypeError, LookupError, AttributeError, ArithmeticError)


@contextmanager
def refusing(problem: str, *errors: type[Exception]) -> Iterator[None]:
    """`errors` are the library's own, and `problem` begins the message."""
    damage: tuple[type[Exception], ...] = (*_BAD_CONTENT, *errors)
    try:
        yield
    except (GaugewatchError, MemoryError):
        raise
    except damage as error:
        cause = str(error).partition("\n")[0][:200] or "it ends too soon"
        raise GaugewatchError(f"{problem}: {cause}") from None
