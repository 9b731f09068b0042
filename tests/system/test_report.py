"""The report in a real browser, `init`'s drafts, and the cleaned table."""

import csv
import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.support.select import Select

from gaugewatch_edge.gateway.config import load_config
from gaugewatch_edge.records import Alert, Evidence
from gaugewatch_edge.settings import read_settings
from gaugewatch_edge.stream.alerting.wording import Ending
from gaugewatch_edge.times import DAY, parse_time
from gaugewatch_training.evaluation.faults import final_alerts
from gaugewatch_training.review.report.local_time import LocalClock
from gaugewatch_training.review.report.series import plot_series
from gaugewatch_training.review.report.visits import plan_visits
from gaugewatch_training.tables.flags import FlagTable, read_verdicts
from gaugewatch_training.tables.reader import read_files
from gaugewatch_training.tables.site.config import SiteConfig
from gaugewatch_training.tables.writer import write_table
from support.browser import PHONE_WIDTH, as_phone, assert_quiet, chromium
from support.running import altered, gaugewatch
from support.waiting import until

NAMES = ("</script><img src=x onerror=alert(1)>", "=1+1", "<b>%{x}</b>", "a: #b")


def spoil(values):
    values[480:, 1] += 0.6
    values[100, 0] = 7999
    values[200:260, 2] = values[200, 2]


@pytest.fixture(scope="module")
def folder(river, tmp_path_factory):
    """A site with awkward names, taken through init and train."""
    made = tmp_path_factory.mktemp("awkward")
    write_table(replace(river.train, sensors=NAMES), made / "train.csv")
    write_table(replace(altered(river.test, spoil), sensors=NAMES), made / "test.csv")
    assert gaugewatch("init", made / "train.csv", "--out", made, "--site", "No").status == 0
    site = (
        (made / "site.yaml")
        .read_text()
        .replace("offset: high", "offset: medium")
        .replace("# unit:", "unit: m")
    )
    (made / "site.yaml").write_text(site)
    trained = gaugewatch(
        "train", made / "train.csv", "--config", made / "site.yaml", "--out", made / "bundle"
    )
    assert trained.status == 0, trained.err
    return made


def test_the_drafts_load_and_are_not_overwritten(folder):
    assert read_settings(folder / "site.yaml", SiteConfig).sensors["a: #b"].unit == "m"
    assert load_config(folder / "gateway.yaml").site == "No"
    assert "exists" in gaugewatch("init", folder / "train.csv", "--out", folder).err


def test_the_report_works_offline_zooms_and_keeps_names_as_text(folder):
    page = folder / "report.html"
    assert (
        gaugewatch(
            "report", folder / "bundle", folder / "test.csv", "--out", page, "--title", NAMES[0]
        ).status
        == 0
    )
    with chromium(2000) as browser:
        browser.get(page.as_uri())

        def ranges():
            return browser.execute_script("return plots.map(plot => plot.layout?.xaxis.range)")

        until(lambda: all(ranges()), "the plots")
        whole = ranges()
        assert whole[0][0].startswith("2024-01-21 20:00")
        assert browser.find_element("tag name", "h1").text == NAMES[0]
        assert browser.find_elements("tag name", "img") == []
        assert {
            label.text for label in browser.find_elements("css selector", "#ring .annotation")
        } == set(NAMES)
        assert (
            browser.find_element("css selector", "#visits + table td")
            .find_element("xpath", "..")
            .text.startswith("=1+1 now medium")
        )

        surface = browser.find_element("css selector", ".plot .nsewdrag")
        ActionChains(browser).click_and_hold(surface).move_by_offset(50, 0).move_by_offset(
            50, 0
        ).release().perform()
        until(lambda: all(r != whole[0] for r in ranges()), "the zoom")
        assert len({tuple(r) for r in ranges()}) == 1
        assert ranges()[0][0].startswith(("2024-01-23 21", "2024-01-23 22"))

        browser.find_element("css selector", "#fault-table tbody tr:last-child button").click()
        until(lambda: ranges()[0][0].startswith("2024-01-22 08:40"), "the jump to the spike")
        assert browser.execute_script("return plots.flatMap(p => p.data[2].text)") == [
            "suspect: 7999"
        ]
        assert_quiet(browser)


def test_a_year_of_40_sensors_is_small_and_keeps_every_flag(bundle):
    random, shape = np.random.default_rng(0), (52_560, 40)
    flag = np.where(random.random(shape) < 0.03, 3, 1)
    table = FlagTable(
        600_000_000 * np.arange(shape[0]), ("site_1",) * 40, flag, *random.normal(5, 1, (4, *shape))
    )
    series = plot_series(table, bundle.spec, 0)
    assert series.flagged == (flag[:, 0] == 3).sum()
    assert series.points < shape[0] / 4
    plotly = 5e6
    assert 40 * (len(series.line) + len(series.marks)) + plotly < 14e6


def column(browser, number):
    cells = browser.find_elements("css selector", f"#fault-table td:nth-child({number})")
    return [cell.get_attribute("textContent") for cell in cells]


def test_the_report_has_local_times_stations_and_a_table_that_sorts(river, tmp_path):
    names = ("weir_level", "weir_stage", "ford_level", "ford_stage")
    site = {name: {"station": station} for name, station in zip(names, "BABA", strict=True)}
    (tmp_path / "site.yaml").write_text(json.dumps({"zone": "Asia/Kolkata", "sensors": site}))
    write_table(replace(river.train, sensors=names), tmp_path / "train.csv", zoned=True)
    test, bundle = tmp_path / "test.csv", tmp_path / "bundle"
    write_table(replace(altered(river.test, spoil), sensors=names), test, zoned=True)
    gaugewatch("train", tmp_path / "train.csv", "--config", tmp_path / "site.yaml", "--out", bundle)
    page = tmp_path / "report.html"
    gaugewatch("report", bundle, test, "--out", page, "--zone", "-03:00")
    assert "2024-01-21 17:00 to" in page.read_text()
    assert "Times are in UTC-03:00." in page.read_text()
    gaugewatch("report", bundle, test, "--out", page)
    with chromium() as browser:
        as_phone(browser)
        browser.get(page.as_uri())
        find = partial(browser.find_element, "css selector")
        assert "Asia/Kolkata" in find("#summary").text
        assert "since 2024-01-25 09:30" in find("#visits + table").text
        assert find("#fault-table").location["y"] < find(".plot").location["y"]
        headings = browser.find_elements("css selector", "h3, h4")
        assert [heading.text.split()[0] for heading in headings] == [
            *("A", "ford_stage", "weir_stage"),
            *("B", "ford_level", "weir_level"),
        ]
        assert column(browser, 2) == ["weir_stage", "ford_level", "weir_level"]
        assert column(browser, 1)[-1] == "2024-01-22 18:10"

        find("th:nth-child(2) button").click()
        assert column(browser, 2) == ["ford_level", "weir_level", "weir_stage"]
        find("th:nth-child(2) button").click()
        assert column(browser, 2) == ["weir_stage", "weir_level", "ford_level"]
        Select(find("#filter-station")).select_by_value("B")
        assert column(browser, 2) == ["weir_level", "ford_level"]
        find("#search").send_keys("WEIR")
        assert column(browser, 2) == ["weir_level"]

        find("#fault-table tbody button").click()
        spike = "return plots[3].data?.[2].x"
        assert until(lambda: browser.execute_script(spike)) == ["2024-01-22 18:10:00.000"]
        assert browser.execute_script("return document.documentElement.scrollWidth") == PHONE_WIDTH
        assert_quiet(browser)


def test_the_clock_changes_at_the_right_second():
    start, change, end = (
        parse_time(f"2024-{time}Z") for time in ("10-01T00:07", "11-03T08:00", "12-01T00:00")
    )
    assert LocalClock("America/Denver").offsets(start, end) == [
        (start // 1000, -6 * 3_600_000),
        (change // 1000, -7 * 3_600_000),
    ]


def test_visits_put_open_faults_first_and_a_finished_gap_last():
    def alert(sensor, kind, severity, since, until=None, ending=None):
        state, hour = "open" if until is None else "closed", DAY // 24
        evidence = Evidence(0, 2.0, 1.0, "m", None, None, 3)
        times = int(since * hour), until and until * hour
        misleading = Ending.ACCEPTED.value
        return Alert(sensor, state, kind, *times, evidence, misleading, severity, ending=ending)

    alerts = [
        alert("gap", "missing", "high", 0.25, 1, "recovered"),
        alert("came back", "drift", "medium", 1, 30, "recovered"),
        alert("shifted", "shift", "medium", 2, 30, "accepted"),
        alert("noisy", "high_variability", "medium", 3),
        alert("stuck", "flatline", "high", 40),
    ]
    visits = plan_visits(alerts, 2 * DAY, LocalClock("+10:00"))
    assert [visit.alert.sensor for visit in visits] == ["stuck", "noisy", "shifted", "gap"]
    assert visits[0].why.endswith("stuck at one value since 1970-01-03 02:00. It read 2 m.")


def test_detect_writes_each_fault_in_its_last_form(folder):
    command = ("detect", folder / "bundle", folder / "test.csv", "--out", folder / "f.csv")
    assert gaugewatch(*command, "--faults", folder / "faults.csv").status == 0
    with (folder / "faults.csv").open() as file:
        spike, stuck, offset = csv.DictReader(file)
    assert (spike["since"], spike["observed"]) == ("2024-01-22T12:40:00Z", "7999.0")
    assert (stuck["kind"], stuck["ending"]) == ("flatline", "recovered")
    assert (offset["sensor"], offset["until"], offset["readings"]) == ("'=1+1", "", "120")
    for taken in ("f.csv", "test.csv"):
        assert gaugewatch(*command, "--faults", folder / taken).status == 2


def test_a_gap_is_still_a_gap_when_read_from_flags(tmp_path):
    rows = (f"2024-01-01T00:{minute}0:00Z,a,,1.5,9,missing\n" for minute in range(4))
    (tmp_path / "f.csv").write_text("time,sensor,value,expected,flag,reasons\n" + "".join(rows))
    assert [alert.kind for alert in final_alerts(read_verdicts(tmp_path / "f.csv"))] == ["missing"]


@pytest.mark.parametrize("fill", ["blank", "estimate"])
def test_cleaned_data_is_marked_and_the_input_untouched(folder, river, fill):
    before, cleaned = (folder / "test.csv").read_bytes(), folder / f"{fill}.csv"
    gaugewatch(
        "detect",
        folder / "bundle",
        folder / "test.csv",
        "--out",
        folder / "f.csv",
        "--cleaned",
        cleaned,
        "--fill",
        fill,
    )
    with cleaned.open() as file:
        rows = list(csv.DictReader(file))
    assert (rows[479]["'=1+1_qc"], rows[250][f"{NAMES[2]}_qc"], rows[250][NAMES[2]]) == (
        "",
        "removed",
        "",
    )
    if fill == "blank":
        assert (rows[500]["'=1+1"], rows[500]["'=1+1_qc"]) == ("", "removed")
    else:
        assert float(rows[500]["'=1+1"]) == pytest.approx(river.test.values[500, 1], abs=0.01)
        assert rows[500]["'=1+1_qc"] == "estimated"
    assert set(read_files([cleaned]).sensors) == set(NAMES)
    assert (folder / "test.csv").read_bytes() == before
