"""The arm64 package's gateway under qemu-user, with a bundle that was trained on this machine."""

import csv

import pytest

from gaugewatch_edge import __version__
from gaugewatch_training.tables.reader import read_files
from support.boards import BUILD, debian, run
from support.clients import Client
from support.gateways import Site
from support.running import gaugewatch

# onnxruntime asks this file what the processor can do, and qemu would show it the host's.
CORTEX_A72 = """processor\t: 0
Features\t: fp asimd evtstrm crc32 cpuid
CPU implementer\t: 0x41
CPU architecture: 8
CPU variant\t: 0x0
CPU part\t: 0xd08
CPU revision\t: 3

"""


class EmulatedSite(Site):
    def __init__(self, folder, bundle, root):
        super().__init__(folder, bundle)
        self.root = root

    def _command(self, name, *arguments, launcher=()):
        emulator = "qemu-aarch64-static", "-cpu", "cortex-a72", "-L", self.root
        program = self.root / "usr/bin/python3.11", "-IS", self.root / "usr/bin/gaugewatch-edge"
        return list(map(str, [*emulator, *program, name, "--config", self.config, *arguments]))


@pytest.fixture
def arm(tmp_path):
    """Debian's files and the package's, unpacked and not configured."""
    fetched, root = debian("arm64", "python3", "--download-only"), tmp_path / "arm"
    package = BUILD / f"gaugewatch-edge_{__version__}_arm64.deb"
    for each in (*fetched.glob("var/cache/apt/archives/*.deb"), package):
        run("dpkg-deb", "--extract", each, root)
    (root / "proc/cpuinfo").write_text(CORTEX_A72)
    return root


def test_its_flags_are_those_of_this_machine(tmp_path, data, herbert_folder, arm, broker):
    record, out = data / "herbert-faults/test.csv", tmp_path / "flags.csv"
    assert gaugewatch("detect", herbert_folder, record, "--out", out).status == 0
    with out.open() as file:
        native = {(row["time"], row["sensor"]): row for row in csv.DictReader(file)}
    with (
        EmulatedSite(tmp_path / "site", herbert_folder, arm) as site,
        Client(broker.port) as client,
    ):
        checked = site.configure(broker.port).command("check", "--listen", "0s")
        assert "ok  bundle" in checked.stdout, checked.stderr  # which is after its self-test
        site.start()
        client.wait_online()
        client.send_readings(read_files([record]).readings())
        client.wait_flags(len(native), seconds=1500)
        emulated = {(flag["time"], flag["sensor"]): flag for flag in client.flags.values()}
    assert emulated.keys() == native.keys()
    differing = [flag for key, flag in emulated.items() if flag["flag"] != int(native[key]["flag"])]
    suspect = sum(flag["flag"] == 3 for flag in emulated.values())
    print(f"{len(emulated):,} flags, of which {suspect:,} are suspect and {len(differing)} differ")
    assert suspect > 100
    assert all(abs(flag["score"] - flag["threshold"]) <= 0.0011 for flag in differing)
