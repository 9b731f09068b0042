"""The walk-through's commands, run as they are written but on a free port."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from gaugewatch_training.demo.processes import free_port


def test_from_a_toa5_file_to_an_alert(root, tmp_path):
    path = f"{sys.prefix}/bin:{os.environ['PATH']}:/usr/sbin"
    if not (shutil.which("mosquitto", path=path) and shutil.which("mosquitto_sub")):
        pytest.skip("Mosquitto and its clients are not installed")
    shutil.copytree(root / "examples", tmp_path, dirs_exist_ok=True)
    first, *rest = re.findall(r"```sh\n(.*?)```", (root / "docs/walkthrough.md").read_text(), re.S)
    port = str(free_port())
    prologue = "set -e; trap 'kill $(jobs -p) 2>/dev/null || true' EXIT TERM\n"
    script = f"{prologue}{first}sed -i s/1883/{port}/ gateway.yaml\n" + "".join(rest).replace(
        "1883", port
    )
    done = subprocess.run(
        ["timeout", "150", "bash", "-c", script],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    for said in (
        "Campbell TOA5: 4 sensors",
        "need a visit: 1",
        '"kind":"offset"',
        '"severity":"high"',
        "creek: online",
        "high: Stage_Bridge: an offset",
    ):
        assert said in done.stdout
    assert "ignore: [BattV]" in (tmp_path / "site.yaml").read_text()
