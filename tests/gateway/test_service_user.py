"""`sudo gaugewatch-edge check` tries the files as the service's user, for whom `nobody` stands."""

import os
import shutil
import tempfile
from argparse import Namespace
from pathlib import Path

import pytest

from gaugewatch_edge.commands import service_user
from gaugewatch_edge.commands.check import check
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.gateway.config import load_config
from support.gateways import Site


@pytest.fixture
def installed(bundle_folder, broker, monkeypatch):
    """Outside tmp_path, which only its owner may enter."""
    with tempfile.TemporaryDirectory() as name:
        site = Site(folder := Path(name), bundle_folder)
        site.configure(broker.port, {"username": "gateway", "password_file": "password"})
        (folder / "password").write_text("secret")
        (folder / "state").mkdir()
        for path in (folder, *folder.rglob("*")):
            path.chmod(0o755)
        monkeypatch.setattr(service_user, "USER", "nobody")
        monkeypatch.setattr(service_user, "SETTINGS", folder)
        (folder / "state").chmod(0o777)
        yield folder


def checked(folder):
    path = folder / "gateway.yaml"
    return check(load_config(path), Namespace(config=path, listen="0s"))


def test_only_root_acts_as_another_and_is_root_again(installed, capsys):
    before = os.geteuid(), os.getegid(), os.getgroups()
    assert checked(installed) == 0
    assert ("the user nobody can use" in capsys.readouterr().out) == (os.geteuid() == 0)
    assert (os.geteuid(), os.getegid(), os.getgroups()) == before


if os.geteuid() == 0:

    @pytest.mark.parametrize(
        ("closed", "said"),
        [
            ("gateway.yaml", "read .*gateway.yaml"),
            ("bundle", "read .*bundle.json"),
            ("bundle/model.onnx", "read .*model.onnx"),
            ("password", "read .*password"),
            ("state", "write .*state"),
        ],
    )
    def test_a_file_that_is_roots_alone_is_named(installed, closed, said):
        (installed / closed).chmod(0o700)
        with pytest.raises(GaugewatchError, match=f"^the user nobody cannot {said}"):
            checked(installed)

    def test_roots_own_gateway_is_only_warned(installed, monkeypatch, capsys):
        monkeypatch.setattr(service_user, "SETTINGS", Path("/etc/gaugewatch"))
        shutil.rmtree(installed / "state")
        assert checked(installed) == 0
        assert f"would fail: the user nobody cannot write {installed}" in capsys.readouterr().out
