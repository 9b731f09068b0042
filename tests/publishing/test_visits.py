"""The visit log: readings during a visit, fouling and calibration drift, grades and proposals."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gaugewatch_training.publishing.correction.fieldwork import Fieldwork
from gaugewatch_training.publishing.correction.from_faults import FaultProposer
from support.running import gaugewatch

HEADER = "time,end,sensor,before,after,meter before,meter after,standard,in standard,recalibrated\n"


def log(creek, *rows):
    """Each row is a visit's first and last row in the record, and the cells after its sensor."""
    return HEADER + "".join(f"{creek.at(a)},{creek.at(b)},site_1,{cells}\n" for a, b, cells in rows)


def lifted_out(values):
    values[201:207] = -0.3


@pytest.mark.parametrize("hindsight", [(), ("--hindsight",)])
@pytest.mark.parametrize("logging", [True, False])
def test_a_visit_raises_no_fault(creek, bundle_folder, hindsight, logging):
    creek.spoil(lifted_out, slice(None) if logging else ~np.isin(np.arange(600), range(201, 207)))
    Path("v.csv").write_text(f"time,end\n{creek.at(200)},{creek.at(206)}\n")
    Path("site.yaml").write_text("defaults: {max_gap: 30min}")
    command = ("detect", bundle_folder, "raw.csv", "--out", "f.csv", "--faults", "faults.csv")
    gaugewatch(*command, "--config", "site.yaml", *hindsight)
    assert len(pd.read_csv("faults.csv"))
    gaugewatch(*command, "--config", "site.yaml", "--visits", "v.csv", *hindsight)
    assert pd.read_csv("faults.csv").empty
    marked = pd.read_csv("f.csv").query("reasons == 'visit'")
    assert (marked.value.tolist(), marked.flag.tolist()) == (
        [-0.3] * 24 * logging,
        [2] * 24 * logging,
    )


def test_readings_during_a_visit_are_marked_and_not_published(creek):
    creek.spoil(lifted_out)
    own = creek.publish(visits=f"time,end,technician\n{creek.at(200)},{creek.at(206)},crew\n")[
        "site_3"
    ]
    assert own.index[own.value.isna()].tolist() == list(range(201, 207))
    row = own.loc[203]
    assert (row.raw, row.flag, row.reasons, row.by) == (-0.3, 2, "visit", "crew")


def test_fouling_and_calibration_drift_are_told_apart(creek):
    # The water rose 0.01 during the second cleaning. The first visit checked no standard.
    visits = log(creek, (100, 102, "1,1.004,,,,,"), (302, 304, "1,1.03,2,2.01,5,5.006,"))
    own = creek.publish(visits=visits, config="defaults: {quantity: level}")["site_1"]
    parts = own.loc[[50, 202, 302, 305], ["fouling", "calibration", "correction"]]
    calibration = -0.006 * np.array([50, 202, 302]) / 302
    fouling = np.array([0.002, 0.01, 0.02])
    expected = np.vstack([np.c_[fouling, calibration, fouling + calibration], [np.nan] * 3])
    np.testing.assert_allclose(parts, expected, atol=1e-8)
    np.testing.assert_allclose(own.value - own.raw, own.correction.fillna(own.value * 0), atol=1e-9)
    assert own.grade[[50, 202, 302, 305]].tolist() == ["excellent", "good", "good", "unverified"]


def test_two_standards_give_a_correction_that_depends_on_the_reading(creek):
    row = creek.publish(visits=log(creek, (300, 300, ",,,,0,0,"), (300, 300, ",,,,10.1,10,")))[
        "site_1"
    ].loc[300]
    assert row.calibration == pytest.approx(row.raw / 100, abs=1e-6)


def test_an_error_that_was_not_put_right_is_carried_on(creek):
    visits = log(creek, (100, 100, ",,,,5,4.99,no"), (300, 300, ",,,,5,4.97,no"))
    own = creek.publish(visits=visits)["site_1"]
    assert own.calibration[[100, 200, 300, 599]].tolist() == pytest.approx([0.01, 0.02, 0.03, 0.03])


def test_the_users_table_sets_the_grades_and_the_agencys_codes(creek):
    config = """
    publish:
      grades:
        site_1: {excellent: 0.001, good: 0.002, fair: 0.003 or 0.001%, poor: 0.004}
      codes: {excellent: A, good: 2}
    """
    own = creek.publish(visits=log(creek, (500, 500, "1,1.005,,,,,")), config=config)["site_1"]
    rows = own.loc[[100, 101, 300, 400, 401]]
    assert rows.grade.tolist() == ["excellent", "good", "fair", "poor", "removed"]
    assert rows.code.tolist() == ["A", "2", "", "", ""]
    assert (np.isnan(own.value[401]), own.reasons[401]) == (True, "correction_too_large")


def test_a_drift_is_not_corrected_twice(creek):
    visits, period = log(creek, (300, 300, "1,1.01,,,,,")), f"site_1,{creek.at(0)},{creek.at(300)}"
    refused = creek.run(visits=visits, calibrations=f"sensor,start,end,gap\n{period},0.01\n")
    assert (refused.status, "is also corrected by the readings on line 2" in refused.err) == (
        2,
        True,
    )
    own = creek.publish(visits=visits, calibrations=f"sensor,start,end,offset\n{period},0.002\n")
    assert own["site_1"].correction[300] == 0.012
    gaugewatch("correct", "raw.csv", "--visits", "visits.csv", "--out", "proposed.csv")
    assert pd.read_csv("proposed.csv").remark.tolist() == ["the visit has its own readings"]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["site_1,1,,,,,,"], "line 2: needs both the reading before and the reading after"),
        (["site_1,1,2,1,,,,"], "needs both meter_before and meter_after"),
        (["site_1,,,1,2,,,"], "not the sensor's before and after"),
        (["site_1,,,,,7,,"], "needs both standard and in_standard"),
        (["site_1,,,,,7,7,perhaps"], "yes or no"),
        ([",1,2,,,,,"], "must name their sensor"),
        (["site_1,1,2,,,,,", "site_1,1,3,,,,,"], "line 3: gives other readings"),
        (["site_1,,,,,4,7,", "site_1,,,,,10,7,"], "read the same in two different standards"),
    ],
)
def test_a_mistake_in_the_log_is_named(creek, rows, cause):
    result = creek.run(visits=HEADER + "".join(f"{creek.at(9)},,{row}\n" for row in rows))
    assert (result.status, cause in result.err) == (2, True), result.err


def test_a_log_of_another_year_is_pointed_out(creek):
    assert "no visit lies within the data" in creek.run(visits="time\n2019-05-13 10:00\n").err


def test_an_offset_is_proposed_from_its_step_wherever_the_fault_was_found_to_start(root, tmp_path):
    bundle, examples, proposals = tmp_path / "bundle", root / "examples", tmp_path / "p.csv"
    gaugewatch("train", examples / "creek-history.dat", "--zone", "+10:00", "--out", bundle)
    options = ("--out", tmp_path / "f.csv", "--hindsight", "--proposals", proposals)
    gaugewatch("detect", bundle, examples / "creek-recent.dat", *options)
    [proposed] = pd.read_csv(proposals).itertuples()
    assert (proposed.start, proposed.end) == ("2024-01-13T02:00:00Z", "2024-01-13T23:50:00Z")
    assert (proposed.gap, proposed.offset) == (0, pytest.approx(-0.25, abs=0.01))


@pytest.mark.parametrize("logged", [False, True])
def test_hindsight_proposes_the_correction_of_a_drift_that_a_cleaning_ends(
    creek, bundle_folder, logged
):
    def foul(values):
        values[200:401, 2] += np.linspace(0, 0.5, 201)

    creek.spoil(foul)
    Path("v.csv").write_text(f"time,sensor\n{creek.at(200)},site_3\n{creek.at(400)},site_3\n")
    options = ("--hindsight", "--proposals", "p.csv", *("--visits", "v.csv") * logged)
    assert gaugewatch("detect", bundle_folder, "raw.csv", "--out", "f.csv", *options).status == 0
    [proposed] = pd.read_csv("p.csv").itertuples()
    assert (proposed.sensor, proposed.end, proposed.offset) == ("site_3", creek.at(400), 0)
    assert proposed.gap == pytest.approx(-0.5, abs=0.03)
    if logged:
        assert proposed.start == creek.at(200)
    else:
        flagged = pd.read_csv("f.csv").query("sensor == 'site_3' and flag == 3")
        assert creek.at(200) <= proposed.start <= min(flagged.time.min(), creek.at(230))
    own = creek.publish("--calibrations", "p.csv")["site_3"]
    np.testing.assert_allclose(own.value, creek.true.values[:, 2], atol=0.03 if logged else 0.1)


def test_a_drift_that_is_flagged_late_is_corrected_from_near_its_start(creek):
    values = creek.true.values.copy()
    values[200:401, 2] += np.linspace(0, 0.5, 201)
    table = replace(creek.true, values=values)
    proposer = FaultProposer(table, np.zeros(values.shape, bool), Fieldwork())
    period = proposer.propose("site_3", "drift", *table.times[[300, 400]].tolist())
    assert table.times[200] <= period.start <= table.times[230]


def test_blacksmith_forks_fouling_is_corrected_from_days_before_it_was_flagged(data, logan):
    outputs = ("--out", logan / "f.csv", "--hindsight", "--proposals", logan / "p.csv")
    assert gaugewatch("detect", logan / "bundle", data / "logan/test.csv", *outputs).status == 0
    [proposed] = pd.read_csv(logan / "p.csv").query("sensor == 'BlackSmithFork_cond'").itertuples()
    assert "2019-09-05" < proposed.start < "2019-09-12"
    assert (proposed.end, proposed.gap) == ("2019-09-20T11:00:00Z", pytest.approx(95, abs=3))
