"""The gateway-only install, outside the checkout."""

import subprocess
import sys

import pytest


def run(*command, **options):
    words = [str(word) for word in command]
    return subprocess.run(words, capture_output=True, text=True, check=False, **options)


@pytest.fixture(scope="module")
def installed(root, tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    pip = (sys.executable, "-m", "pip")
    built = run(*pip, "wheel", "--no-deps", "--wheel-dir", folder, root)
    assert built.returncode == 0, built.stderr
    run(sys.executable, "-m", "venv", "--without-pip", folder / "venv")
    wheel = next(folder.glob("*.whl"))
    done = run(*pip, "--python", folder / "venv/bin/python", "install", "--no-compile", wheel)
    assert done.returncode == 0, done.stderr
    return folder / "venv/bin"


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
