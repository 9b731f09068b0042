"""The gateway-only install, outside the checkout."""

import os
import platform
import subprocess
import sys

import pytest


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
    return target / "opt/gaugewatch/bin"


def test_installing_again_keeps_the_settings(installed):
    etc = installed.parents[2] / "etc"
    assert (etc / "gaugewatch/gateway.yaml").read_text().count("# edited") == 2
    assert (etc / "systemd/system/gaugewatch@.service").exists()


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
