"""`suspect_min` and `suspect_max`."""

from dataclasses import replace

import pytest

from gaugewatch_edge.bundle.loading import load_bundle
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.settings import convert_settings
from gaugewatch_edge.times import parse_time
from gaugewatch_training.tables.site.config import SiteConfig
from gaugewatch_training.tables.writer import write_table
from support.running import altered, gaugewatch, judge, of_sensor


def rules(**keys):
    site = convert_settings(
        {"defaults": {"suspect_max": 9}, "sensors": {"a": keys}}, SiteConfig, "site.yaml"
    )
    return site.resolve(["a"])["a"].rules()


@pytest.mark.parametrize(
    ("given", "months"),
    [
        ("2", [2] * 12),
        ([*"123456781234"], [1, 2, 3, 4, 5, 6, 7, 8, 1, 2, 3, 4]),
        (
            {"Nov-feb": "1", "06": "2", "july": "3"},
            [1, 1, None, None, None, 2, 3, None, None, None, 1, 1],
        ),
    ],
)
def test_a_limit_may_differ_by_month(given, months):
    assert list(rules(suspect_min=given).suspect_min) == months


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"summer": 1}, "not a month"),
        ({"jan-mar": 1, "feb": 2}, "two limits"),
        ([1, 2], "each month"),
        ("inf", "finite"),
        ({"may": 10}, "not below suspect_max 9"),
    ],
)
def test_a_mistake_is_named(given, cause):
    with pytest.raises(GaugewatchError, match=cause):
        rules(suspect_min=given)


def test_a_reading_outside_its_local_months_range_is_suspect(tmp_path, river, bundle):
    write_table(river.train.rows(slice(600)), tmp_path / "train.csv", zoned=True)
    (tmp_path / "site.yaml").write_text(
        'zone: "+10:00"\nmodel: {steps: 20}\n'
        "sensors:\n  site_1: {min: 0, suspect_max: {feb: 0.5}}\n"
    )
    words = ("--config", tmp_path / "site.yaml", "--out", tmp_path / "bundle")
    assert gaugewatch("train", tmp_path / "train.csv", *words).status == 0
    ranged = load_bundle(tmp_path / "bundle")
    table = altered(river.test.rows(slice(60)), lambda values: values[50:51, 0].fill(-1))
    table = replace(table, times=table.times - table.times[30] + parse_time("2024-01-31T14:00Z"))
    found = judge(ranged, table)
    assert [v.flag for v in of_sensor(found.verdicts, "site_1")[8:51]] == [1] * 22 + [3] * 20 + [4]
    assert "suspect_range" not in {
        why for v in of_sensor(found.verdicts, "site_2") for why in v.reasons
    }
    assert (found.alerts[0].kind, found.alerts[0].severity) == ("suspect_range", "low")
    # An older gateway would pass over the limits in silence, so it must refuse the bundle.
    assert ranged.spec.format_version >= 3
    assert gaugewatch("train", tmp_path / "train.csv", *words, "--method", "naive").status == 0
    assert load_bundle(tmp_path / "bundle").spec.format_version == 3
