"""Carry out one of the office's tasks, and report on standard output.

The task is the first line of standard input, and the process ends when that input does.
"""

import logging
import os
import sys
import threading
from contextlib import suppress

import msgspec

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_training.office.work.tasks import Adopting, Publishing, Report, Reviewing, Task
from gaugewatch_training.tables.size.memory import is_exhaustion

from ...terminal import NoteHandler, wait_for_ever
from . import bundles, records
from .steps import readings_file, tell

_NICENESS = 10  # collecting and the pages go first

# Held while there is something that must be finished before the process ends.
_finishing = [threading.Lock()]


def main() -> None:
    """Read the task, and do it."""
    task = msgspec.json.decode(sys.stdin.buffer.readline(), type=Task)
    threading.Thread(target=_end_with_input, daemon=True).start()
    with suppress(OSError):
        os.nice(_NICENESS)
    logging.getLogger("gaugewatch_training").handlers = [NoteHandler()]
    try:
        _carry_out(task)
    except GaugewatchError as error:
        tell(Report(error=str(error).replace(f"{task.folder}{os.sep}", "")))
    except Exception as error:
        if not is_exhaustion(error):
            raise
        tell(Report(error="it ran out of memory; choose a shorter period"))
    finally:
        readings_file(task).unlink(missing_ok=True)


def _carry_out(task: Task) -> None:
    if isinstance(task.work, Reviewing):
        with records.reviewing(task, task.work) as server:
            _finishing[0] = server.turn
            tell(Report(result=server.address))
            wait_for_ever()
    elif isinstance(task.work, Publishing):
        tell(Report(result=records.publish(task, task.work)))
    elif isinstance(task.work, Adopting):
        tell(Report(result=bundles.adopt(task)))
    else:
        tell(Report(result=bundles.train(task)))


def _end_with_input() -> None:
    while os.read(sys.stdin.fileno(), 4096):
        pass
    with _finishing[0]:
        os._exit(0)


if __name__ == "__main__":
    main()
