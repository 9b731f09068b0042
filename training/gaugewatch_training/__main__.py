"""The `gaugewatch` command's entry point."""

import atexit
import gc
import importlib.util
import io
import logging
import os
import sys

from gaugewatch_edge.errors import GaugewatchError

from .tables.size.memory import has_ulimit, is_exhaustion

_FOLLOW_EXTRA = ("pandas", "typer", "rich", "defusedxml", "tzlocal")
_TRAIN_EXTRA = (
    "torch",
    *_FOLLOW_EXTRA,
    "onnx",
    "safetensors",
    "scipy",
    "plotly",
    "flask",
    "waitress",
)


def main() -> None:
    """Run the command line. A user's mistake gives a message and status 2."""
    # Importing torch makes so many lasting objects that the default spends a second sweeping them.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Arrow's own allocator reserves a gigabyte of addresses, which counts against a ulimit.
    if has_ulimit():
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        follows = sys.argv[1:2] == ["follow"]
        extra, needed = ("follow", _FOLLOW_EXTRA) if follows else ("train", _TRAIN_EXTRA)
        if absent := [name for name in needed if importlib.util.find_spec(name) is None]:
            raise GaugewatchError(
                f"`gaugewatch{' follow' * follows}` needs the {extra} extra ({', '.join(absent)} "
                f'not installed). In the source folder, run: pip install ".[{extra}]". '
                "A gateway needs only `gaugewatch-edge`."
            )
        app = importlib.import_module(f".commands.{'follow_' * follows}app", __package__).app
        from .commands.terminal import NoteHandler

        logging.getLogger("gaugewatch_training").handlers = [NoteHandler()]
        app(prog_name="gaugewatch")
    except GaugewatchError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except Exception as error:
        if not is_exhaustion(error):
            raise
        print(
            "error: ran out of memory; give a shorter period or fewer sensors, or allow more "
            "memory",
            file=sys.stderr,
        )
        sys.exit(2)


if __name__ == "__main__":
    main()
