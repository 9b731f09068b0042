"""Open a connection in a thread, so that a broker that does not answer holds up nothing else."""

import threading
from collections.abc import Callable
from concurrent.futures import Future

from .session import Session

# A broker close by has answered by then, and is spared a turn of the caller's loop.
_PROMPT_SECONDS = 0.02


class Attempt:
    """The look-up of a name, TCP's handshake and that of TLS, all of which block.

    The thread ends with them, so a session is only ever driven from the caller's loop.
    """

    def __init__(self, connect: Callable[[], Session]) -> None:
        self._outcome: Future[Session] = Future()
        self._abandoned = False
        # A daemon, unlike an executor's thread, is not waited for when the process stops.
        thread = threading.Thread(target=self._run, args=(connect,), daemon=True)
        thread.start()
        thread.join(_PROMPT_SECONDS)

    def is_over(self) -> bool:
        """Whether `session` can be asked."""
        return self._outcome.done()

    def session(self) -> Session | None:
        """The session, or None if it was abandoned. Raises what connecting raised."""
        return None if self._abandoned else self._outcome.result()

    def abandon(self) -> None:
        """Hang up, now or as soon as there is a connection."""
        if not self._abandoned:
            self._abandoned = True
            self._outcome.add_done_callback(_hang_up)

    def _run(self, connect: Callable[[], Session]) -> None:
        try:
            self._outcome.set_result(connect())
        except Exception as error:  # raised again in the caller's loop
            self._outcome.set_exception(error)


def _hang_up(outcome: Future[Session]) -> None:
    if outcome.exception() is None:
        outcome.result().close(clean=False)
