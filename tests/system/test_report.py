"""The report in a real browser, `init`'s drafts, and the cleaned table."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from selenium.webdriver import ActionChains

from gaugewatch_edge.gateway.config import load_config
from gaugewatch_edge.settings import read_settings
from gaugewatch_training.report.series import plot_series
from gaugewatch_training.site import SiteConfig
from gaugewatch_training.tables.flags import FlagTable
from gaugewatch_training.tables.reader import read_files
from gaugewatch_training.tables.writer import write_table
from support.browser import assert_quiet, chromium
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
    with chromium(1600) as browser:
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

        browser.find_element("css selector", "#faults + div tr:last-child button").click()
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
