"""Headless Chromium."""

import json
import os
import shutil
from contextlib import contextmanager

import pytest
from selenium import webdriver

_QUIET = "headless disable-gpu no-first-run disable-background-networking disable-component-update"
PHONE_WIDTH = 375


@contextmanager
def chromium(height=1000):
    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (browser and driver):
        pytest.skip("chromium and chromedriver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    flags = [*_QUIET.split(), "disable-sync", "disable-quic", f"window-size=1280,{height}"]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    # A zone far from UTC, so that a time shown as local would be noticed.
    service = webdriver.ChromeService(driver, env=os.environ | {"TZ": "Australia/Brisbane"})
    with webdriver.Chrome(options, service) as session:
        yield session


def as_phone(session):
    screen = {"width": PHONE_WIDTH, "height": 740, "deviceScaleFactor": 1, "mobile": True}
    session.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    session.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": True})


def assert_quiet(session):
    """No console message, and no request that leaves the page."""
    assert session.get_log("browser") == []
    events = (json.loads(entry["message"])["message"] for entry in session.get_log("performance"))
    urls = [
        e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"
    ]
    assert [url for url in urls if not url.startswith(("data:", "chrome"))] == [session.current_url]
