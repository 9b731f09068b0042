"""The gateway-only install, outside the checkout."""

import os
import platform
import re
import subprocess
import sys
import tomllib

import pytest

from support.clients import Client


def run(*command, **options):
    words = [str(word) for word in command]
    return subprocess.run(words, capture_output=True, text=True, check=False, **options)


@pytest.fixture(scope="module")
def installed(root, tmp_path_factory):
    """Built as a kit for this machine, and installed from that twice with no index."""
    if sys.platform != "linux":
        pytest.skip("the kit is for Linux")
    kit, target = tmp_path_factory.mktemp("kit"), tmp_path_factory.mktemp("root")
    python = "{}.{}".format(*sys.version_info)
    options = (
        f"KIT={kit}",
        f"ARCH={platform.machine()}",
        f"GATEWAY_PYTHON={python}",
        f"BIN={sys.prefix}/bin",
    )
    built = run("make", "--old-file=install", "kit", *options, cwd=root)
    assert built.returncode == 0, built.stderr
    for _ in range(2):
        done = run(
            kit / "install.sh",
            env={"PATH": os.defpath, "DESTDIR": target, "PYTHON": sys.executable},
        )
        assert done.returncode == 0, done.stderr
        with (target / "etc/gaugewatch/gateway.yaml").open("a") as config:
            config.write("# edited\n")
        with (target / "etc/systemd/system/gaugewatch.service").open("a") as unit:
            unit.write("LoadCredential=mqtt:/etc/secret\n")
    return target / "opt/gaugewatch/bin"


def test_installing_again_keeps_the_settings(installed):
    etc = installed.parents[2] / "etc"
    assert (etc / "gaugewatch/gateway.yaml").read_text().count("# edited") == 2
    assert (etc / "systemd/system/gaugewatch@.service").exists()
    moved = (etc / "systemd/system/gaugewatch.service.d/credentials.conf").read_text()
    assert moved == "[Service]\nLoadCredential=mqtt:/etc/secret\n"


def test_the_gateway_has_no_torch_or_pandas_and_runs_a_bundle(installed, bundle_folder, bundle):
    script = (
        "import importlib.util as u, os, pathlib, sys\n"
        "from gaugewatch_edge.bundle.loading import load_bundle\n"
        "print(u.find_spec('torch'), u.find_spec('pandas'), os.environ['ORT_DISABLE_TELEMETRY'],"
        " load_bundle(pathlib.Path(sys.argv[1])).id)"
    )
    result = run(installed / "python", "-c", script, bundle_folder, cwd=installed, env={})
    assert result.stdout.split() == ["None", "None", "1", bundle.id]
    assert run(installed / "gaugewatch-edge", "--help").returncode == 0


def test_the_workstation_command_names_the_missing_extra(installed):
    result = run(installed / "gaugewatch", "train", "x.csv", "--out", "b")
    assert result.returncode == 2
    assert ".[train]" in result.stderr


@pytest.mark.skipif(sys.version_info >= (3, 13), reason="the oldest releases have no wheels here")
def test_the_gateway_runs_on_the_oldest_declared_dependencies(root, tmp_path, site, broker, river):
    declared = tomllib.loads((root / "pyproject.toml").read_text())["project"]["dependencies"]
    floors = [re.sub(r">=([^,]+).*", r"==\1", requirement) for requirement in declared]
    python = tmp_path / "oldest/bin/python"
    assert run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "oldest").returncode == 0
    done = run(sys.executable, "-m", "pip", "--python", python, "install", "--no-compile", *floors)
    assert done.returncode == 0, done.stderr
    site.python = python
    with Client(broker.port) as client:
        site.configure(broker.port).start({"PYTHONPATH": str(root / "edge")})
        client.wait_online()
        client.send_readings(river.test.rows(slice(30)).readings())
        client.wait_flags(120)
        assert {flag["flag"] for flag in client.flags.values()} == {1, 2}
