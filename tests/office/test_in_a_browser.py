"""A new site's whole life, from the office's pages alone."""

import csv
import io
import os
import time
from dataclasses import replace
from pathlib import Path

import pytest
from msgspec import structs
from selenium.common import (
    NoSuchElementException,
    StaleElementReferenceException,
    WebDriverException,
)
from selenium.webdriver import ActionChains

from gaugewatch_edge.times import format_time
from gaugewatch_training.office.database.actions import now
from support.browser import PHONE_WIDTH, as_phone, chromium
from support.clients import Client
from support.effort import mostly_on
from support.office_pages import PASSWORD
from support.offices import TALKATIVE, OfficeProcess, alert, flag_of, status, verdict
from support.reviews import settle
from support.waiting import until

TRAINED, BROKEN = 1100, slice(1150, 1190)  # ticks


class Visitor:
    """GAUGEWATCH_PICTURES names a folder for a picture of each page that is looked at."""

    def __init__(self, browser):
        self.browser = browser

    def text(self, selector="main"):
        return self._with(selector, lambda found: found.text or " ")

    def sees(self, words, selector="main", seconds=60):
        try:
            until(lambda: words in self.text(selector), repr(words), seconds)
        except AssertionError:
            assert words in self.text()
            raise

    def click(self, selector, seconds=60, confirm=False):
        self._with(selector, lambda found: found.click() or True, seconds)
        if confirm:
            self.browser.switch_to.alert.accept()

    def follow(self, words):
        self._with(words, lambda found: found.click() or True, by="link text")

    def type(self, selector, words):
        self._with(selector, lambda found: found.send_keys(words) or True)

    def look(self, name):
        """The page must fit a phone."""
        self._picture(f"{name}-desktop")
        as_phone(self.browser)
        until(
            lambda: self.run("return document.documentElement.scrollWidth") == PHONE_WIDTH, name, 9
        )
        self._picture(f"{name}-phone")
        self.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
        self.browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": False})

    def run(self, script):
        return self.browser.execute_script(script)

    def _picture(self, name):
        if folder := os.environ.get("GAUGEWATCH_PICTURES"):
            time.sleep(1)
            self.browser.save_screenshot(Path(folder, f"{name}.png"))

    def _with(self, selector, act, seconds=60, by="css selector"):
        def attempt():
            try:
                return act(self.browser.find_element(by, selector))
            except (NoSuchElementException, StaleElementReferenceException):
                return None
            except WebDriverException as error:  # its other way to say that the page has changed
                if "does not belong to the document" not in error.msg:
                    raise

        return until(attempt, selector, seconds)


@pytest.fixture
def visitor(tmp_path):
    with chromium(1400) as browser:
        saving = {"behavior": "allow", "downloadPath": str(tmp_path / "downloads")}
        browser.execute_cdp_cmd("Browser.setDownloadBehavior", saving)
        yield Visitor(browser)


@mostly_on("postgresql")  # test_work.py does the same work on SQLite
def test_from_no_history_to_a_published_file(
    tmp_path, served, broker, site, river, visitor, monkeypatch
):
    table = river.train.rows(slice(BROKEN.stop + 30)).select(river.train.sensors[:3])
    step = int(table.times[1] - table.times[0])
    table = replace(table, times=table.times + (now() - table.times[-1]) // step * step)
    table.values[BROKEN, 1] += 3.0
    monkeypatch.setattr("sys.stdin", io.StringIO(PASSWORD))
    served.configure(broker={"port": broker.port})
    assert served.command("account", "add", "duty officer", "--role", "operate").status == 0
    served.start()
    key = {"public_key": str(served.state.path / "deploy.pub")}
    with Client(broker.port) as client:

        def send(rows):
            client.send_readings(readings := list(table.rows(rows).readings()))
            client.wait_judged(readings)

        visitor.browser.get(served.address)
        visitor.look("login")
        visitor.type("[name=name]", "duty officer")
        visitor.type("[name=password]", f"{PASSWORD}\n")
        visitor.sees("No site has been heard yet")
        site.configure(broker.port, bundle=None, deploy=key).start(launcher=TALKATIVE)
        client.wait_online()
        send(slice(TRAINED))
        visitor.sees("enough readings to train a first model")  # with no reloading
        visitor.follow("creek")

        visitor.click("#offer")
        visitor.text("#training progress")
        visitor.look("training")
        visitor.sees("beside the verdicts that the gateway gave", seconds=240)
        assert client.status()["bundle"] is None
        visitor.click("[name=bundle]", confirm=True)
        visitor.sees("installed")
        first = until(lambda: client.status()["bundle"], "the new bundle")
        visitor.sees(f"bundle {first}", "#standing")
        visitor.look("model")

        send(slice(TRAINED, BROKEN.stop))
        visitor.follow("Fleet")
        visitor.sees("site_2: ")
        visitor.follow("creek")
        visitor.type("#open [name=comment]", "<b>Friday</b>")
        visitor.click("#open [value=acknowledge]")
        visitor.sees("Acknowledged: <b>Friday</b>", "#open")
        until(lambda: client.status()["acknowledged"] == {"site_2": "<b>Friday</b>"})
        visitor.type("#maintenance [name=target]", "site_3\n")
        visitor.sees("Maintenance on site_3")
        until(lambda: visitor.run("return document.querySelectorAll('.plot .point').length") > 20)
        visitor.look("site")
        send(slice(BROKEN.stop, None))

    visitor.follow("Review and publish")
    visits = tmp_path / "visits.csv"
    visits.write_text(f"time,sensor,by\n{format_time(int(table.times[900]))},site_1,field crew\n")
    visitor.type("[action$='visits.csv'] input", str(visits))
    visitor.click("[action$='visits.csv'] button")
    visitor.sees("visits.csv is saved")
    visitor.click("#prepare")
    visitor.click("#enter", 120)
    settle(visitor.browser)
    while not visitor.text("#heading").startswith("site_2"):
        ActionChains(visitor.browser).send_keys("r").perform()
        settle(visitor.browser)
    visitor.look("review")
    visitor.click("#confirm")
    settle(visitor.browser)
    visitor.follow("← Back to the site")
    visitor.click("#publish")
    visitor.click("#download", 120)
    visitor.look("record")
    until((record := tmp_path / "downloads/creek-long.csv").exists, "the download")
    with record.open() as file:
        rows = list(csv.DictReader(line for line in file if not line.startswith("#")))
    assert len(rows) == table.values.size
    broken = [row for row in rows if row["sensor"] == "site_2"][BROKEN]
    assert [float(row["raw"]) for row in broken] == table.values[BROKEN, 1].tolist()
    assert {(row["value"], row["by"]) for row in broken} == {("", "duty officer")}

    visitor.follow("Readings")
    visitor.sees("field crew", "#visits")
    visitor.follow("Log")
    visitor.look("log")
    logged = set(served.rows("SELECT author, action, result FROM actions WHERE site = 'creek'"))
    assert {author for author, _, _ in logged} == {"duty officer"}
    assert {(action, result) for _, action, result in logged} >= {
        *(("train", None), ("deploy", "installed"), ("acknowledge", "done")),
        *(("maintenance", "done"), ("decide: confirmed", None), ("publish", None)),
    }
    assert visitor.browser.get_log("browser") == []


def test_a_bundle_from_a_workstation_reaches_its_gateway(
    tmp_path, mosquitto, site, bundle_folder, bundle, visitor
):
    def upload(form, *paths):
        visitor.type(f"{form} [type=file]", "\n".join(map(str, paths)))
        visitor.click(f"{form} button")

    mosquitto.start()
    with OfficeProcess(tmp_path / "office", None) as office, Client(mosquitto.port) as client:
        office.configure(broker={"port": mosquitto.port}).start()
        key = {"public_key": str(office.state.path / "deploy.pub")}
        site.configure(mosquitto.port, bundle=None, deploy=key).start()
        visitor.browser.get(office.address)
        visitor.follow("creek")
        visitor.follow("Review and publish")
        (large := tmp_path / "large.onnx").write_bytes(bytes(2_000_000))
        upload("[action$='visits.csv']", large)
        visitor.sees("at most 262,144 bytes")
        visitor.follow("Model")
        upload("#upload", bundle_folder / "bundle.json", large)
        visitor.sees("model.onnx: damaged bundle")
        large.write_bytes(bytes(21_000_000))
        upload("#upload", bundle_folder / "bundle.json", large)
        visitor.sees("at most 21,000,000 bytes")
        upload("#upload", *bundle_folder.iterdir())
        visitor.click("[name=bundle]", confirm=True)
        visitor.sees("installed")
        visitor.look("uploaded")
        until(lambda: client.status()["bundle"] == bundle.id, "the gateway to run it")


@mostly_on("sqlite")
def test_the_fleet_filters_and_a_strangers_text_stays_text(served, broker, visitor):
    odd = "<img src=x onerror=alert(1)>\"'{{7*7}}" + "w" * 90
    served.configure(broker={"port": broker.port}).start()
    recent = structs.replace(verdict(0), time=now())
    with Client(broker.port) as client:
        for sent in (
            flag_of(recent, "sound"),
            flag_of(verdict(0), "old"),
            flag_of(structs.replace(verdict(0, odd), time=now()), odd),
            alert(site=odd, sensor=odd, kind=odd[:90], message=odd, severity="high"),
            status(odd, problems=[odd], version=odd[:90]),
        ):
            client.send(sent.topic, sent.payload).wait_for_publish()
    until(lambda: served.rows("SELECT * FROM gateways WHERE state = 'online'"))
    visitor.browser.get(served.address)

    def listed():
        return visitor.run("return [...document.querySelectorAll('.name')].map(n => n.innerText)")

    assert (listed(), "token" in visitor.browser.current_url) == (["old", odd, "sound"], False)
    visitor.look("odd-fleet")
    visitor.type("[name=q]", "SOUND")
    until(lambda: listed() == ["sound"], "the filter")
    visitor.browser.get(served.address.split("?")[0] + "?show=fault")
    assert listed() == [odd]
    visitor.click(".name a")
    visitor.sees(odd, "#open")
    until(lambda: visitor.run("return document.querySelector('.plot svg')"), "the plot")
    for tab in ("Readings", "Review and publish", "Model"):
        visitor.follow(tab)
        visitor.sees(odd, "h1")
        visitor.look(f"odd-{tab[:5]}")
        assert visitor.run("return document.images.length") == 0
    assert visitor.browser.get_log("browser") == []
    served.kill()
    visitor.run("schedule(0)")
    visitor.sees("no longer up to date")
