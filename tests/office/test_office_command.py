"""Starting the office, and its orders as a real gateway takes them."""

import errno
import re
import sys
from http.cookiejar import CookieJar
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

import yaml

from gaugewatch_training.commands.demo.processes import free_port
from gaugewatch_training.office.config import load_config
from support.clients import Client
from support.offices import TALKATIVE, OfficeFolder, OfficeProcess, flag_of, verdict
from support.running import gaugewatch
from support.units import assert_verifies_and_is_hardened
from support.waiting import until


def test_it_starts_with_no_broker_and_keeps_its_secrets_and_its_folder(served):
    served.configure(broker={"port": free_port()}).start()
    assert served.health() == (200, {"collecting": False})
    for name in ("", "deploy.key", "cookie-secret"):
        assert (served.state.path / name).stat().st_mode & 0o077 == 0
    second = served.command("office")
    assert (second.status, "in use by another office" in second.err) == (2, True)


def test_a_database_that_does_not_answer_is_worth_a_restart(tmp_path):
    url = f"postgresql://office:hunter2@127.0.0.1:{free_port()}/records"
    done = OfficeFolder(tmp_path, url).command("office")
    assert (done.status, "database records at 127.0.0.1" in done.err) == (1, True)
    assert "hunter2" not in done.err


def test_a_disk_that_fails_at_the_start_is_worth_a_restart(tmp_path, monkeypatch):
    def failing(_):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr("gaugewatch_edge.daemon.state_folder.sync", failing)
    done = OfficeFolder(tmp_path, None).command("office")
    assert (done.status, "Input/output error" in done.err) == (1, True)


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "alembic", None)
    done = gaugewatch("office")
    assert (done.status, '".[office]"' in done.err) == (2, True)


def test_pull_names_its_mistakes_and_spares_the_office(office):
    assert "has `gaugewatch office` run" in office.pulled() or "not ready" in office.pulled()
    office.take(flag_of(verdict(0)))
    assert "no site 'weir'; it has creek" in office.pulled("weir")
    assert "is not a time" in office.pulled("creek", "--since", "spring")
    for out in (office.path, office.state.path / "deploy.key"):
        before = out.read_bytes()
        assert office.command("pull", "--site", "creek", "--out", out).status == 2
        assert out.read_bytes() == before


def test_the_examples_of_its_settings_are_valid(root, tmp_path):
    example = (root / "configs/office.yaml").read_text()
    texts = re.findall(
        r"```yaml\n(.*?)```", (root / "docs/data-officer/office.md").read_text(), re.S
    )
    for text in (example, re.sub(r"# (?= *\w+:)", "", example), *texts):
        (tmp_path / "office.yaml").write_text(text)
        assert (
            load_config(tmp_path / "office.yaml").broker.host
            == yaml.safe_load(text)["broker"]["host"]
        )


def test_the_unit_verifies_and_is_hardened(root, tmp_path):
    assert_verifies_and_is_hardened(
        root / "systemd/gaugewatch-office.service", tmp_path, "/opt/gaugewatch-office"
    )


def test_orders_wait_out_a_kill_and_an_absent_gateway(tmp_path, mosquitto, site, river, bundle):
    mosquitto.start()
    browser = build_opener(ProxyHandler({}), HTTPCookieProcessor(CookieJar()))
    with OfficeProcess(tmp_path / "office", None) as office, Client(mosquitto.port) as client:

        def post(path, **form):
            browser.open(office.address).close()
            address = office.address.split("?")[0] + f"sites/1/{path}"
            browser.open(address, urlencode(form).encode()).close()

        def results():
            return office.rows("SELECT action, result FROM actions WHERE result IS NOT NULL")

        office.configure(broker={"port": mosquitto.port}).start()
        key = {"public_key": str(office.state.path / "deploy.pub")}
        site.configure(mosquitto.port, deploy=key).start(launcher=TALKATIVE)
        client.wait_online()
        client.send_readings(readings := list(river.train.rows(slice(-500, None)).readings()))
        until(lambda: office.rows("SELECT count(*) FROM readings") == [(len(readings),)], "flags")
        office.state.site("creek").mkdir(parents=True)
        (office.state.site("creek") / "site.yaml").write_text("model: {steps: 10}")
        post("train")
        [new] = until(lambda: [*office.state.site("creek").glob("bundles/*.json")], "a bundle", 240)
        site.stop()

        office.kill()
        office.configure(broker={"port": free_port()}).start()
        post("deploy", bundle=new.stem)
        post("orders", action="maintenance", target="site_1", **{"for": "1d"})
        post("orders", action="accept", target="no such sensor")
        assert {result for _, result in results()} == {"waiting"}
        office.kill()
        office.configure(broker={"port": mosquitto.port}).start()
        until(lambda: {result for _, result in results()} == {"sent"}, "the broker to have them")
        site.start(launcher=TALKATIVE)
        answered = {("deploy", "installed"), ("maintenance", "done"), ("accept", "refused")}
        until(lambda: set(results()) == answered, "the answers")
        until(lambda: office.rows("SELECT bundle FROM gateways") == [(new.stem,)], "the new one")
        post("rollback")
        until(lambda: ("roll back", "rolled back") in results(), "the rollback")
        until(lambda: office.rows("SELECT bundle FROM gateways") == [(bundle.id,)], "the old one")
