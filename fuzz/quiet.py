"""Keep the warnings about a fuzzer's inputs out of its output."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def unlogged() -> Iterator[None]:
    """Log nothing within the block."""
    logging.disable()
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)
