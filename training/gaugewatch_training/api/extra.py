"""Explain an import that fails because only the gateway is installed."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needing_train_extra() -> Iterator[None]:
    """Put this around imports of the workstation's libraries."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"gaugewatch's Python API needs the train extra ({error.name} is not installed). "
            'In the source folder, run: pip install ".[train]"',
            name=error.name,
        ) from None
