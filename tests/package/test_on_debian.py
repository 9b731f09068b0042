"""The amd64 package, on a throwaway Debian. The earlier release is built from the git history."""

import json
import shutil
import sqlite3
import sys
from contextlib import closing

import pytest

from gaugewatch_edge import __version__
from gaugewatch_edge.gateway.storage.schema import STATE_VERSION
from gaugewatch_edge.times import format_time
from gaugewatch_training.tables.reader import read_files
from support.boards import BUILD, Board, run
from support.waiting import until

EARLIER = "df896ec"  # 0.2.0, whose state is format 2
PACKAGE = BUILD / f"gaugewatch-edge_{__version__}_amd64.deb"
SETTINGS = """site: bar
bundle: bundle
state_dir: /var/lib/gaugewatch
inputs: [{topic: "sensors/{sensor}"}]
"""


@pytest.fixture(scope="module")
def earlier_kit(root, tmp_path_factory):
    source, kit = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("earlier") / "kit"
    run("git", "archive", "--output", source / "all.tar", EARLIER, cwd=root)
    run("tar", "xf", "all.tar", cwd=source)
    shutil.copytree(BUILD / "kit-amd64", kit, ignore=shutil.ignore_patterns("gaugewatch-*.whl"))
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", kit, source)
    run("cp", *(source / "systemd").iterdir(), kit)
    return kit


@pytest.fixture(scope="module")
def earlier_package(root, earlier_kit, tmp_path_factory):
    out = tmp_path_factory.mktemp("earlier-package")
    run("env", "COMPRESS=none", root / "debian-package/build.sh", earlier_kit, "amd64", "3.11", out)
    return next(out.iterdir())


@pytest.fixture
def board(tmp_path):
    with Board(tmp_path / "board") as booted:
        yield booted


@pytest.fixture
def release(data):
    return data.parent / "releases" / EARLIER


def install(board, package):
    return board.sh(f"apt-get install -y --allow-downgrades {board.bring(package)}")


def set_up(board, release):
    board.sh(f"cp -r {board.bring(release / 'gdn-judge')} /etc/gaugewatch/bundle")
    board.sh("chmod -R a+rX /etc/gaugewatch; cat >/etc/gaugewatch/gateway.yaml", SETTINGS)
    board.sh("systemctl enable --now gaugewatch")


def send(board, release, rows):
    """Gives the gateway's history, once that has these rows."""
    table = read_files([release / "readings.csv"]).rows(rows)
    until(lambda: "bar: online" in board.sh("gaugewatch-edge status"), "the gateway")
    script = (
        f"mosquitto_pub -h 127.0.0.1 -q 1 -t 'sensors/{r.sensor}' -m "
        f"'{json.dumps({'time': format_time(r.time), 'value': r.value})}'\n"
        for r in table.readings()
    )
    board.sh("sh -e", "".join(script))

    def whole():
        found = history(board)
        return format_time(int(table.times[-1])) in found and "pending" not in found and found

    return until(whole, "the verdicts")


def history(board):
    return board.sh("gaugewatch-edge history")


def running_version(board):
    return json.loads(board.sh("gaugewatch-edge status --json"))["version"]


def state_format(board, folder):
    with closing(sqlite3.connect(board.root / folder / "state.sqlite")) as state:
        return state.execute("PRAGMA user_version").fetchone()[0]


@pytest.mark.parametrize("architecture", ["amd64", "arm64"])
def test_lintian_has_nothing_to_say(architecture):
    package = BUILD / f"gaugewatch-edge_{__version__}_{architecture}.deb"
    assert run("lintian", "--allow-root", "--fail-on", "error,warning", package) == ""


def test_install_check_and_removal(board, release):
    assert "sudo gaugewatch-edge check" in install(board, PACKAGE)
    assert board.attempt("systemctl is-enabled gaugewatch").stdout == "disabled\n"
    set_up(board, release)
    assert send(board, release, slice(20)).count("\n") > 20
    assert "the user gaugewatch can use its files" in board.sh("gaugewatch-edge check --listen 0s")
    refused = board.attempt("chmod 700 /etc/gaugewatch/bundle; gaugewatch-edge check")
    assert (refused.returncode, "gaugewatch cannot read" in refused.stderr) == (2, True)
    board.sh("echo json://127.0.0.1:9 >/srv/mail-url")
    tried = board.attempt("CREDENTIALS_DIRECTORY=/srv gaugewatch-edge notify --test")
    assert tried.stdout.startswith("office: "), tried.stderr  # so Apprise is there

    board.sh("apt-get remove -y gaugewatch-edge")
    assert board.attempt("systemctl is-active gaugewatch").stdout == "inactive\n"
    assert not (board.root / "usr/lib/gaugewatch").exists()
    assert (board.root / "etc/gaugewatch/gateway.yaml").read_text() == SETTINGS
    assert "/var/lib/gaugewatch is left" in board.sh("apt-get purge -y gaugewatch-edge")
    assert not (board.root / "etc/gaugewatch/gateway.yaml").exists()
    assert board.sh("find /etc/systemd -name 'gaugewatch*'") == ""
    assert state_format(board, "var/lib/gaugewatch") == STATE_VERSION


def test_upgrade_and_going_back(board, release, earlier_package):
    install(board, earlier_package)
    set_up(board, release)
    before = send(board, release, slice(20))

    board.sh(
        "mkdir /var/backups/gaugewatch; mount -t tmpfs -o size=8k full /var/backups/gaugewatch"
    )
    failed = board.attempt(f"apt-get install -y {board.bring(PACKAGE)}")
    assert "could not be copied" in failed.stdout + failed.stderr
    assert (running_version(board), history(board)) == ("0.2.0", before)
    board.sh("umount /var/backups/gaugewatch")

    assert "/var/backups/gaugewatch/0.2.0" in install(board, PACKAGE)
    assert (running_version(board), history(board)) == (__version__, before)
    assert state_format(board, "var/backups/gaugewatch/0.2.0/var/lib/gaugewatch") == 2
    after = send(board, release, slice(20, 40))
    assert after.startswith(before)

    # As docs/technician/operations.md has it.
    board.sh("systemctl stop gaugewatch")
    install(board, earlier_package)
    board.sh(
        "mv /var/lib/gaugewatch /var/lib/gaugewatch.newer\n"
        "mv /etc/gaugewatch /etc/gaugewatch.newer\n"
        "cp -a /var/backups/gaugewatch/0.2.0/var/lib/gaugewatch /var/lib\n"
        "cp -a /var/backups/gaugewatch/0.2.0/etc/gaugewatch /etc\n"
        "systemctl start gaugewatch"
    )
    assert (running_version(board), history(board)) == ("0.2.0", before)
    assert send(board, release, slice(20, 40)) == after
    newer = f"var/backups/gaugewatch/{__version__}/var/lib/gaugewatch"
    assert state_format(board, newer) == STATE_VERSION


def test_it_takes_over_from_the_script(board, release, earlier_kit):
    board.sh(f"{board.bring(earlier_kit)}/install.sh")
    set_up(board, release)
    credential = "LoadCredential=mqtt:/etc/gaugewatch/gateway.yaml"
    board.sh(f"sed -i '/^User=/i {credential}' /etc/systemd/system/gaugewatch.service")
    before = send(board, release, slice(20))

    assert "taken over from install.sh" in install(board, PACKAGE)
    assert (running_version(board), history(board)) == (__version__, before)
    assert state_format(board, "var/backups/gaugewatch/0.2.0/var/lib/gaugewatch") == 2
    assert credential in board.sh("systemctl cat gaugewatch")
    assert (board.root / "etc/gaugewatch/gateway.yaml").read_text() == SETTINGS
    board.sh("rm -r /opt/gaugewatch")
    board.halt()
    board.boot()
    until(lambda: board.attempt("systemctl is-active gaugewatch").returncode == 0, "its start")
    assert send(board, release, slice(20, 40)).startswith(before)
