"""A throwaway Debian, booted with its own systemd and with no network, for the package's tests."""

import shutil
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

from .waiting import until

BUILD = Path(__file__).parents[2] / "build"


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def debian(architecture, packages, *options):
    """Debian 12 in build/, where it stays for the next run."""
    root = BUILD / f"debian-{architecture}"
    if not root.exists():
        shutil.rmtree(draft := root.with_suffix(".part"), ignore_errors=True)
        wanted = f"--arch={architecture}", "--variant=minbase", f"--include={packages}"
        run("debootstrap", *wanted, *options, "bookworm", draft)
        draft.rename(root)
    return root


class Board:
    def __init__(self, root):
        self.root = root
        packages = "python3,systemd,systemd-sysv,dbus,mosquitto,mosquitto-clients"
        run("cp", "-a", debian("amd64", packages), root)

    def __enter__(self):
        self.boot()
        return self

    def boot(self):
        options = "--boot", "--private-network", "--register=no", "--keep-unit", "--console=passive"
        command = ["systemd-nspawn", "--quiet", "--directory", self.root, *options]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        children = Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children")

        def is_up():
            assert self.process.poll() is None, "the board did not boot"
            self.leader = children.read_text().split()[-1:]
            with suppress(IndexError, OSError):  # the first child only sets the board up
                if Path(f"/proc/{self.leader[0]}/comm").read_text() == "systemd\n":
                    return self.attempt("systemctl is-active mosquitto").returncode == 0
            return False

        until(is_up, "the board to boot")

    def attempt(self, script, given=None):
        command = [
            "nsenter",
            "--all",
            "--root",
            "--wd",
            "--target",
            *self.leader,
            "sh",
            "-ec",
            script,
        ]
        environment = {
            "PATH": "/usr/local/bin:/usr/sbin:/usr/bin",
            "DEBIAN_FRONTEND": "noninteractive",
        }
        return subprocess.run(
            command, input=given or "", capture_output=True, text=True, env=environment, timeout=600
        )

    def sh(self, script, given=None):
        done = self.attempt(script, given)
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
        return done.stdout

    def bring(self, source):
        """Copy a file or folder onto the board, and give its path there."""
        run("cp", "-r", source, self.root / "srv")
        return f"/srv/{source.name}"

    def halt(self):
        self.process.send_signal(signal.SIGTERM)
        self.process.wait(120)

    def __exit__(self, *_):
        print(self.attempt("journalctl --no-pager -n 40 -u 'gaugewatch*'").stdout)
        self.halt()
