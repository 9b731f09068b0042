"""Each format of a published record: read by others' tools, and read back by `convert`."""

import csv
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import zrxp

from gaugewatch_export.writing import write_bundle
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.training import train
from gaugewatch_training.tables.reader import read_files
from gaugewatch_training.tables.site.config import ModelConfig, SiteConfig
from gaugewatch_training.tables.writer import write_table
from support.running import altered, gaugewatch

SPIKED, ODD, PATHLIKE, TIDAL = NAMES = ("=1+1", 'Höhe|*|"α", %41', "../up/time", "up time")  # noqa: RUF001
COMMENT = '=cmd|*|"x", #y'
OUTPUTS = {
    "long": "r.csv",
    "wide": "w.csv",
    "parquet": "r.parquet",
    "zrxp": "r.zrxp",
    "netcdf": "r.nc",
    "aquarius": "aquarius",
}
SITE = """
defaults: {unit: µS/cm, quantity: level, station: "Weir, =2"}
sensors:
  up time: {unit: fathoms}
publish:
  title: Creek
  codes: {good: 41}
  qualifiers: {corrected: COR}
  series: {up time: 1234.Q}
  stations:
    "Weir, =2": {number: 7, latitude: -18.5, longitude: 146.1}
"""


def spoil(values):
    values[100, 0] = 7999
    values[200:290, 1] = np.nan
    values[400, 3] = -777


def publish(folder, name, out):
    lists = [f"--{n}={folder / n}.csv" for n in ("visits", "labels")]
    options = (*lists, "--config", folder / "site.yaml", "--fill", "1h", "--format", name)
    result = gaugewatch("publish", folder / "bundle", folder / "raw.csv", *options, "--out", out)
    assert result.status == 0, result.err


def files(path):
    return sorted(path.iterdir()) if path.is_dir() else [path]


@pytest.fixture(scope="module")
def folder(river, tmp_path_factory):
    folder, quick = tmp_path_factory.mktemp("formats"), SiteConfig(model=ModelConfig(steps=20))
    write_bundle(make_bundle(train(replace(river.train, sensors=NAMES), quick)), folder / "bundle")
    table = replace(altered(river.test, spoil), sensors=NAMES)
    write_table(table.rows(~np.isin(np.arange(600), range(500, 530))), folder / "raw.csv")
    (folder / "site.yaml").write_text(SITE)
    (folder / "labels.csv").write_text("time,sensor,kind\n2024-01-24 14:40,up time,sound\n")
    with (folder / "visits.csv").open("w", newline="") as file:
        row = ["2024-01-22 06:00", PATHLIKE, 1, 1.02, "@crew", COMMENT]
        csv.writer(file).writerows([["time", "sensor", "before", "after", "by", "comment"], row])
    for name, out in OUTPUTS.items():
        publish(folder, name, folder / out)
    return folder


@pytest.fixture(scope="module")
def record(folder):
    return pd.read_parquet(folder / "r.parquet")


@pytest.mark.parametrize("name", OUTPUTS)
def test_convert_reads_the_published_values_back(folder, record, name):
    out = folder / f"{name}-again.csv"
    assert gaugewatch("convert", *files(folder / OUTPUTS[name]), "--out", out).status == 0
    table = read_files([out]).select(NAMES)
    (doubt,) = table.notes
    assert f"{TIDAL} (-777 in 1 of" in doubt
    back = pd.DataFrame(table.values, pd.to_datetime(table.times, unit="us", utc=True), NAMES)
    published = record.pivot(index="time", columns="sensor", values="value")[list(NAMES)]
    assert -777 in published[TIDAL].to_numpy()
    assert back.dropna(how="all").index.tolist() == published.index.tolist()
    np.testing.assert_array_equal(back.dropna(how="all"), published)
    if name != "wide":
        assert read_files(files(folder / OUTPUTS[name])).units[ODD] == "µS/cm"


def test_the_same_inputs_give_the_same_bytes(folder, tmp_path):
    time.sleep(1)  # so that a clock's time in a file would differ
    for name, out in OUTPUTS.items():
        publish(folder, name, tmp_path / out)
        first, second = ([f.read_bytes() for f in files(at / out)] for at in (folder, tmp_path))
        assert first == second, name


def test_each_format_names_the_raw_file_by_checksum(folder):
    named = pd.read_csv(folder / "r.csv").inputs[0].split("; ")[1]
    assert named.startswith("data raw.csv sha256:")
    for out in ("w.csv", "r.parquet", "r.zrxp", "aquarius"):
        assert all(named.encode() in file.read_bytes() for file in files(folder / out))
    with netCDF4.Dataset(folder / "r.nc") as file:
        assert named in file.source


def test_no_cell_of_a_csv_file_is_a_formula(folder):
    for path in (folder / "r.csv", folder / "w.csv", *files(folder / "aquarius")):
        with path.open(newline="") as file:
            cells = {cell for row in csv.reader(file) for cell in row}
        assert not [cell for cell in cells if cell.lstrip().startswith(("=", "@", "+"))]
    assert f"'{COMMENT}" in set(pd.read_csv(folder / "w.csv")[f"{PATHLIKE}_comment"])


def test_the_netcdf_file_passes_the_compliance_checker(folder):
    checker = Path(sys.executable).with_name("compliance-checker")
    command = [checker, "--test", "cf:1.8", "--criteria", "strict", folder / "r.nc"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, "All tests passed" in done.stdout) == (0, True), done.stdout


def test_the_netcdf_file_has_raw_values_flags_and_notes(folder, record):
    with netCDF4.Dataset(folder / "r.nc") as file:
        names = {v.long_name: name for name, v in file.variables.items() if v.long_name in NAMES}
        spiked, cleaned = names[SPIKED], names[PATHLIKE]
        assert (file[f"{spiked}_raw"][100], file[spiked].units) == (7999, "uS cm-1")
        assert file[f"{spiked}_qc"][:].tolist() == record.flag[record.sensor == SPIKED].tolist()
        grade = file[f"{spiked}_grade"]
        assert grade.flag_meanings.split()[grade[100]] == "estimated"
        assert file["note_comment"][int(file[f"{cleaned}_note"][30])] == COMMENT
        assert (file[f"{cleaned}_fouling"][30], file[f"{cleaned}_lat"][...]) == (0.01, -18.5)
        assert "units" not in file[names[TIDAL]].ncattrs()


def test_kisters_own_reader_takes_the_zrxp_file(folder, record):
    blocks = zrxp.read(folder / "r.zrxp")
    assert len(blocks) == 4
    [tidal] = [block for block in blocks if block.metadata.REXCHANGE == "1234.Q"]
    assert (tidal.metadata.SANR, tidal.metadata.CUNIT) == ("7", "fathoms")
    own, read = record[record.sensor == TIDAL], tidal.data.value != tidal.metadata.RINVAL
    assert tidal.data.index[read].tolist() == own.time.tolist()
    np.testing.assert_allclose(tidal.data.value[read], own.value, rtol=1e-6)
    assert tidal.data.remark[~read].tolist() == ["missing"]  # where the logger was off
    [cleaned] = [block.data for block in blocks if block.metadata.SOURCEID == PATHLIKE]
    assert cleaned.status.iloc[[10, 60, 61]].tolist() == [10, 41, 200]
    assert cleaned.remark.iloc[60] == "provisional corrected"


def test_aquarius_gets_a_file_for_each_sensor_with_grades(folder):
    paths = files(folder / "aquarius")
    assert [path.stem for path in paths] == ["H_he_41", "sensor_1_1", "up_time", "up_time_2"]
    spiked, cleaned = (pd.read_csv(path, comment="#", keep_default_na=False) for path in paths[1:3])
    assert spiked.loc[100, ["Grade", "Qualifiers"]].tolist() == [10, "ESTIMATED"]
    assert cleaned.iloc[60, 3:].tolist() == ["Provisional", 41, "COR"]


def test_a_file_for_aquarius_keeps_its_sensor_through_a_spreadsheet(folder, tmp_path):
    (tmp_path / "a.csv").write_text(
        (folder / "aquarius/up_time_2.csv").read_text().replace(",", ";")
    )
    assert read_files([tmp_path / "a.csv"]).units == {TIDAL: "fathoms"}


@pytest.mark.parametrize("name", ["long", "wide"])
def test_a_record_that_a_spreadsheet_has_saved_gives_only_the_published_values(
    folder, tmp_path, name
):
    rows = pd.read_csv(folder / OUTPUTS[name], low_memory=False)
    rows = rows.assign(time=rows.time.str[:16].str.replace("T", " "))
    rows.to_csv(tmp_path / "a.csv", sep=";", decimal=",", index=False)
    again, first = read_files([tmp_path / "a.csv"]), read_files([folder / OUTPUTS[name]])
    assert again.sensors == first.sensors
    np.testing.assert_allclose(again.values, first.values)


def test_a_folder_for_aquarius_loses_no_file(creek):
    Path("out").mkdir()
    Path("out/site_2.csv").write_text("mine")
    assert "was not published here" in creek.run("--format", "aquarius", out="out").err
    assert [path.read_text() for path in Path("out").iterdir()] == ["mine"]


@pytest.mark.parametrize("name", ["long", "parquet", "netcdf"])
def test_a_damaged_record_is_refused(folder, tmp_path, name):
    content, path = (folder / OUTPUTS[name]).read_bytes(), tmp_path / OUTPUTS[name]
    path.write_bytes(
        content.replace(b"22T06:00", b"22T66:00") if name == "long" else content[:9000]
    )
    result = gaugewatch("convert", path, "--out", tmp_path / "t.csv")
    assert (result.status, path.name in result.err) == (2, True)


def test_another_programs_netcdf_file_is_named_for_what_it_is(tmp_path):
    netCDF4.Dataset(tmp_path / "a.nc", "w").close()
    assert "is NetCDF" in gaugewatch("convert", tmp_path / "a.nc", "--out", tmp_path / "t.csv").err
