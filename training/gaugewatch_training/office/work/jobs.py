"""Run tasks in worker processes, so that their memory and their crashes are not the office's."""

import logging
import secrets
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec import structs

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.files import replacing

from .tasks import Adopting, Publishing, Report, Reviewing, Task, Training

log = logging.getLogger(__name__)

# A further job waits its turn, but a further review is refused, as one can last hours.
_AT_ONCE = {"training": 1, "upload": 1, "record": 1, "review": 3}
_KINDS = {Training: "training", Adopting: "upload", Publishing: "record", Reviewing: "review"}
_MOST_WAITING = 50
_IDLE_SECONDS = 1800.0  # after which a review is closed
_KEPT_SECONDS = 86_400.0  # a finished job, and its file
_MOST_NOTES = 20


class Job:
    """One task. Its worker ends when its input does, so none outlives the office."""

    def __init__(self, task: Task, site_id: int) -> None:
        self.id, self.site_id = secrets.token_hex(8), site_id
        self.task = structs.replace(task, folder=str(Path(task.folder, self.id)))
        self.kind = _KINDS[type(task.work)]
        self.report = Report("Waiting for its turn")
        self.notes: list[str] = []
        self.used = time.monotonic()
        self.is_over = False
        self.process: subprocess.Popen[bytes] | None = None

    @property
    def is_pending(self) -> bool:
        """Whether there is still something to wait for."""
        return not self.is_over and self.report.result is None

    def start(self, worker: str) -> None:
        """Run the module `worker`, and follow it from a thread."""
        self.report = Report("Starting")
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", worker],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,  # Ctrl-C is for the office, which then ends it
            )
        except OSError as error:
            self.report, self.is_over = Report(error=f"it could not be started: {error}"), True
        else:
            threading.Thread(target=self._follow, args=[self.process], daemon=True).start()

    def stop(self, why: str = "it was stopped") -> None:
        """End it. A decision that is being saved is finished first."""
        if self.is_pending:
            self.report = Report(error=why)
        self.is_over = True
        if self.process and self.process.stdin:
            with suppress(OSError):
                self.process.stdin.close()

    def _follow(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin and process.stdout
        with suppress(OSError, ValueError):  # it has ended, or been stopped, already
            process.stdin.write(msgspec.json.encode(self.task) + b"\n")
            process.stdin.flush()
        for line in process.stdout:
            self._hear(line.decode(errors="replace").rstrip())
        cause = "was killed, perhaps for lack of memory" if process.wait() < 0 else "failed"
        self.stop(f"its process {cause}; the office's log may say more")
        process.stdout.close()

    def _hear(self, line: str) -> None:
        if line.startswith("note: "):
            self.notes = [*self.notes, line.removeprefix("note: ")][:_MOST_NOTES]
            return
        try:
            report = msgspec.json.decode(line, type=Report)
        except msgspec.DecodeError:
            log.warning("%s of %s: %.500s", self.kind, self.task.site, line)
            return
        if not self.is_over:
            self.report = report
            # A review's result is its address, and it goes on.
            self.is_over = bool(report.error or (report.result and self.kind != "review"))


class Jobs:
    """A site has one job of each kind. They are forgotten when the office stops."""

    def __init__(self, folder: Path, worker: str) -> None:
        """`worker` is the module that carries out a task."""
        shutil.rmtree(folder, ignore_errors=True)
        self.folder, self._worker = folder, worker
        self._jobs: dict[tuple[int, str], Job] = {}
        self._lock = threading.Lock()

    def of_site(self, site_id: int, kind: str) -> Job | None:
        """The site's latest `training`, `upload`, `review` or `record`."""
        return self._jobs.get((site_id, kind))

    def add(self, task: Task, site_id: int, files: Mapping[str, bytes]) -> Job:
        """It takes the place of the site's last one of its kind, if that is over.

        `files` are written in its folder, for its worker.
        """
        job = Job(task, site_id)
        with self._lock:
            live = [other for other in self._jobs.values() if not other.is_over]
            alike = [other for other in live if other.kind == job.kind]
            if any(other.site_id == site_id for other in alike):
                raise GaugewatchError(f"this site's last {job.kind} is under way; stop that first")
            if len(alike) >= (_AT_ONCE["review"] if job.kind == "review" else _MOST_WAITING):
                sites = ", ".join(other.task.site for other in alike[:5])
                raise GaugewatchError(f"too many are under way; stop the {job.kind} of {sites}")
            for name, content in files.items():
                with replacing(Path(job.task.folder, name)) as draft:
                    draft.write_bytes(content)
            self._forget((site_id, job.kind))
            self._jobs[site_id, job.kind] = job
        self.tend()
        return job

    def tend(self) -> None:
        """Start those whose turn has come, and clear away what has long been unused."""
        with self._lock:
            running = dict.fromkeys(_AT_ONCE, 0)
            for key, job in list(self._jobs.items()):
                unused = time.monotonic() - job.used
                if job.is_over:
                    if unused > _KEPT_SECONDS:
                        self._forget(key)
                elif job.kind == "review" and unused > _IDLE_SECONDS:
                    job.stop()
                elif running[job.kind] < _AT_ONCE[job.kind]:
                    running[job.kind] += 1
                    if job.process is None:
                        job.start(self._worker)

    def stop(self) -> None:
        """End them all."""
        for job in list(self._jobs.values()):
            job.stop()

    def _forget(self, key: tuple[int, str]) -> None:
        if job := self._jobs.pop(key, None):
            shutil.rmtree(job.task.folder, ignore_errors=True)
