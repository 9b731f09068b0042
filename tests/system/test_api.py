"""`import gaugewatch`, as a notebook uses it."""

import doctest
import inspect
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import gaugewatch
import gaugewatch_training
from gaugewatch_training.api.reading import as_table
from gaugewatch_training.tables.options import ReadOptions
from gaugewatch_training.tables.reader import read_files
from support import running

FUNCTIONS = {
    **{name: getattr(gaugewatch, name) for name in gaugewatch.__all__ if name.islower()},
    **{name: member for name, member in vars(gaugewatch.Model).items() if name[0] != "_"},
}
del FUNCTIONS["__version__"]
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.fixture
def in_a_clone(root, tmp_path, monkeypatch):
    shutil.copytree(root / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def model(root):
    return gaugewatch.fit(gaugewatch.read(root / "examples/creek-history.dat", zone="+10:00"))


@pytest.fixture(scope="module")
def recent(root):
    return root / "examples/creek-recent.dat"


@pytest.fixture(scope="module")
def flags(model, recent):
    return model.detect(recent)


def run_examples(text):
    examples = doctest.DocTestParser().get_doctest(text, {}, "example", None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=LOOSELY).run(examples)
    assert (failed, tried > 1) == (0, True)


@pytest.mark.parametrize("name", [*FUNCTIONS, "the package"])
def test_each_example_runs_and_prints_what_it_shows(name, in_a_clone):
    run_examples(inspect.getdoc(FUNCTIONS.get(name, gaugewatch)))


def test_the_manuals_examples_run(root, in_a_clone):
    page = (root / "docs/hydrologist/python.md").read_text()
    run_examples("\n".join(re.findall(r"```pycon\n(.*?)```", page, re.DOTALL)))


@pytest.mark.parametrize("name", [name for name, each in FUNCTIONS.items() if callable(each)])
def test_each_parameter_is_described(name):
    described = re.findall(r"^(\w+)\n    \S", inspect.getdoc(FUNCTIONS[name]), re.MULTILINE)
    assert described == [p for p in inspect.signature(FUNCTIONS[name]).parameters if p != "self"]


def test_the_first_name_of_the_package_gives_the_same_objects():
    assert gaugewatch_training.__all__ == ["GaugewatchError", "Model", "__version__", "fit", "load"]
    for name in gaugewatch_training.__all__:
        assert getattr(gaugewatch_training, name) is getattr(gaugewatch, name)


def test_a_notebook_gets_what_the_commands_write(root, model, recent, flags, tmp_path):
    bundle, history = tmp_path / "bundle", root / "examples/creek-history.dat"
    running.gaugewatch("train", history, "--zone", "+10:00", "--out", bundle)
    outputs = ("--out", tmp_path / "flags.csv", "--faults", tmp_path / "faults.csv")
    running.gaugewatch("detect", bundle, recent, *outputs)
    for frame, name in ((flags, "flags.csv"), (model.faults(recent), "faults.csv")):
        written = pd.read_csv(tmp_path / name)
        assert (list(frame), len(frame) > 0) == (list(written), True)
        for column in frame:
            if frame[column].dtype.kind == "M":
                written[column] = pd.to_datetime(written[column], utc=True)
            found, wanted = (t[column].astype(object).fillna("") for t in (frame, written))
            assert found.tolist() == wanted.tolist(), column


def test_a_frame_from_read_loses_nothing_of_any_logger_file(data):
    refused = ("excel-half-converted-dates", "hobomobile-fixed-offset-but-dst")
    folders = [f for f in (data / "logger-files").iterdir() if f.name not in refused]
    assert folders
    for folder in folders:
        path = folder / json.loads((folder / "expected.json").read_text())["file"]
        wanted, found = read_files([path]), as_table(gaugewatch.read(path), ReadOptions())
        assert (found.sensors, found.units) == (wanted.sensors, wanted.units), folder.name
        np.testing.assert_array_equal(found.times, wanted.times)
        np.testing.assert_array_equal(found.values, wanted.values)


def test_a_files_layout_is_not_applied_to_the_frame_that_was_read_from_it(river, tmp_path):
    times = pd.to_datetime(river.train.times[:300], unit="us").strftime("%d|%m|%Y %H%M")
    pd.DataFrame({"when": times, "stage": river.train.values[:300, 0]}).to_csv(
        tmp_path / "odd.csv", index=False
    )
    layout = {"time_columns": ["when"], "time_format": "%d|%m|%Y %H%M"}
    config = {"layout": layout, "model": {"steps": 3}}
    frame = gaugewatch.read(tmp_path / "odd.csv", config=config)
    assert gaugewatch.fit(frame, config=config).sensors == ("stage",)


def test_what_the_reader_left_out_is_said(recent, caplog):
    gaugewatch.read([recent])
    assert "left out, as empty or not sensors: RECORD" in caplog.text


def test_a_sound_record_has_an_empty_table_of_faults(model, recent):
    faults = model.faults(gaugewatch.read(recent, zone="+10:00")[:100])
    assert (len(faults), str(faults.since.dt.tz)) == (0, "UTC")


def test_a_plot_marks_every_flag_and_draws_no_missing_value_code(flags):
    bridge = flags[flags.sensor == "Stage_Bridge"].reset_index(drop=True)
    bridge.loc[5, ["value", "flag"]] = -9999, 9
    bridge.loc[6, "flag"] = 4
    traces = {trace.name: trace for trace in gaugewatch.plot(bridge).data}
    assert list(traces["suspect"].y) == bridge.value[bridge.flag == 3].tolist()
    assert (list(traces["fail"].y), np.nanmin(traces["reading"].y) > 1) == ([bridge.value[6]], True)


def test_a_plot_of_many_sensors_shows_the_most_flagged_with_their_names_as_text(flags):
    sound, faulty = (flags[flags.sensor == name] for name in ("Stage_Weir", "Stage_Bridge"))
    many = [*(sound.assign(sensor=f"a{n}") for n in range(13)), faulty.assign(sensor="z<b>&")]
    figure = gaugewatch.plot(pd.concat(many))
    titles = [title.text for title in figure.layout.annotations]
    assert titles == [*(f"a{n}" for n in range(11)), "z&lt;b&gt;&amp;"]
    assert "the 12 most flagged of 14 sensors" in figure.layout.xaxis12.title.text


def test_a_flags_file_plots_as_its_frame_does(flags, tmp_path):
    flags.to_csv(tmp_path / "flags.csv", index=False)
    sources = flags, tmp_path / "flags.csv", pd.read_csv(tmp_path / "flags.csv")
    marks = [gaugewatch.plot(source, sensors="Stage_Bridge").data[-1] for source in sources]
    assert len({(len(mark.x), pd.Timestamp(mark.x[0])) for mark in marks}) == 1


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda _: gaugewatch.read("nowhere.csv"), "nowhere.csv: cannot be read"),
        (lambda _: gaugewatch.read([]), "the list of files is empty"),
        (lambda _: gaugewatch.read("x.csv", zone="Mars/Olympus"), "Mars/Olympus"),
        (lambda _: gaugewatch.fit(np.zeros((500, 2))), "found ndarray"),
        (lambda flags: gaugewatch.plot(flags[["time", "value"]]), "what `Model.detect` gives"),
        (lambda flags: gaugewatch.plot(flags, sensors=["Stage"]), "no sensor 'Stage'; found BattV"),
        (lambda flags: gaugewatch.plot(flags[:0]), "no readings to plot"),
    ],
)
def test_a_mistake_is_named(flags, call, cause):
    with pytest.raises(gaugewatch.GaugewatchError, match=cause):
        call(flags)
