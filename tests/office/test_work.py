"""Training, reviewing and publishing from the pages, in real worker processes."""

import csv
import html
import io
import re
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from gaugewatch_edge.bundle.loading import load_bundle
from gaugewatch_edge.bundle.renaming import renamed
from gaugewatch_edge.gateway.deployment.orders import unseal
from gaugewatch_edge.gateway.storage.bundles import PackedBundle
from gaugewatch_edge.times import format_time
from gaugewatch_export.writing import write_bundle
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.training import train
from gaugewatch_training.office.database.sites import site_states
from gaugewatch_training.office.site_files import SiteFiles
from gaugewatch_training.tables.site.config import SensorConfig, SiteConfig
from gaugewatch_training.tables.table import RECENT_ROWS
from support.office_pages import application, call, log_in
from support.offices import Collecting, flag_of, status
from support.running import altered, gaugewatch, judge, of_sensor
from support.waiting import until

BROKEN = slice(400, 440)
QUICK = b"model: {steps: 10}\n"


class Desk:
    """An operator at the pages of a site whose gateway has judged `table` with `bundle`."""

    def __init__(self, office, app, table, bundle):
        with office.engine.begin() as connection:
            connection.exec_driver_sql("DELETE FROM reading")
        running = {"bundle": bundle.id, "bundle_format": bundle.spec.format_version}
        office.take(*map(flag_of, judge(bundle, table).verdicts), status(**running))
        self.office, self.table, self.client = office, table, log_in(app, "operate")
        self.jobs, self.folder = app.extensions["gaugewatch"].jobs, office.state.site("creek")

    def post(self, path, **form):
        """Gives what the next page says of it."""
        page = self.client.post(f"/sites/1/{path}", data=form, follow_redirects=True).text
        return html.unescape(" ".join(re.findall(r'<p class="banner.*?>(.*?)</p>', page)))

    def upload(self, name, content):
        return self.post(f"files/{name}", file=(io.BytesIO(content), "../any name"))

    def send_bundle(self, spec, model):
        """Under the names that a browser gives to a second download."""
        files = [(io.BytesIO(model), "model (1).onnx"), (io.BytesIO(spec), "bundle (1).JSON")]
        return self.post("bundles", files=files) or self.finished("upload").report

    def comparison(self):
        """The Model page's first table, by sensor."""
        table = self.client.get("/sites/1/model").text.split("<table>")[1].split("</table>")[0]
        rows = (re.findall(r"<td[^>]*>([^<\n]*)", row) for row in table.split("<tr")[2:])
        return {name: [int(n.replace(",", "")) for n in counts] for name, *counts in rows}

    def finished(self, kind):
        job = self.jobs.of_site(1, kind)
        until(lambda: not job.is_pending, f"the {kind}", 240)
        return job

    def published(self, **form):
        self.post("record", **form)
        job = self.finished("record")
        assert job.report.result, job.report
        with self.client.get(f"/sites/1/record/{job.id}") as answer:
            return answer.data


@pytest.fixture
def desk(tmp_path, river, bundle):
    def spoil(values):
        values[BROKEN, 1] += 3.0

    table = altered(river.test, spoil)
    with Collecting(tmp_path / "office", None) as office, application(office) as app:
        write_bundle(bundle, office.state.site("creek") / "bundle")
        yield Desk(office, app, table, bundle)


def rows_of(record):
    return list(csv.DictReader(line for line in record.splitlines() if not line.startswith("#")))


def test_a_review_is_its_visitors_and_is_published_as_on_the_workstation(desk, tmp_path):
    desk.post("review")
    review = f"/sites/1/review/{desk.finished('review').id}"
    faults = desk.client.get(f"{review}/faults").json["faults"]
    assert [fault["sensor"] for fault in faults] == ["site_2"]
    decision = {"id": faults[0]["id"], "decision": "confirmed", "by": "someone else"}
    assert (
        desk.client.post(f"{review}/decisions", json=decision).json["faults"][0]["by"] == "operate"
    )
    assert desk.client.post(f"{review}/decisions", json=decision | {"id": "f0"}).status_code == 400
    assert desk.client.post(f"{review}/approvals", json={"action": "approve"}).status_code == 200
    logged = desk.office.rows("SELECT author, action FROM actions WHERE site = 'creek'")
    assert logged == [("operate", "decide: confirmed"), ("operate", "approve")]
    desk.post("review/stop")
    assert call(desk.client, f"GET {review}/faults").status_code == 410

    pulled, labels, own = (tmp_path / name for name in ("flags.csv", "labels.csv", "record.csv"))
    done = desk.office.command("pull", "--site", "creek", "--out", pulled, "--labels", labels)
    assert done.status == 0, done.err
    done = gaugewatch("publish", desk.folder / "bundle", pulled, "--labels", labels, "--out", own)
    assert done.status == 0, done.err
    rows = rows_of(desk.published(format="long").decode())
    assert rows == rows_of(own.read_text().replace("data flags.csv", "data readings.csv"))
    assert sum(row["value"] == "" for row in rows) == BROKEN.stop - BROKEN.start
    assert {row["approval"] for row in rows} == {"approved"}


def test_each_format_can_be_downloaded(desk):
    assert desk.published(format="flags").decode() == desk.office.pulled()
    day = format_time(int(desk.table.times[300]))[:10]
    wide = rows_of(desk.published(format="wide", **{"from": day, "to": day}).decode())
    assert (len(wide), {row["time"][:10] for row in wide}) == (144, {day})
    for name, start in {"parquet": b"PAR1", "zrxp": b"#", "netcdf": b"\x89HDF"}.items():
        assert desk.published(format=name, fill="6h").startswith(start)
    with zipfile.ZipFile(io.BytesIO(desk.published(format="aquarius"))) as packed:
        assert len(packed.namelist()) >= len(desk.table.sensors)


def test_a_retraining_is_compared_with_the_running_bundle_and_not_deployed(desk, bundle):
    assert "is saved" in desk.upload("site.yaml", QUICK)
    desk.post("train")
    assert "under way" in desk.post("train")
    new = desk.finished("training").report
    assert new.result, new
    page = desk.client.get("/sites/1/model").text
    assert f"beside bundle {bundle.id}" in page
    assert desk.office.rows("SELECT * FROM actions WHERE result IS NOT NULL") == []
    assert "has no bundle" in desk.post("deploy", bundle="../bundle")
    desk.office.take(status(bundle=bundle.id, bundle_format=1))
    assert "Upgrade the gateway" in desk.post("deploy", bundle=new.result)


def files_of(bundle):
    packed = PackedBundle.of(bundle)
    return packed.spec, packed.model


def expected_comparison(table, old, new):
    before, after = judge(old, table), judge(new, table)
    rows = {}
    for name in table.sensors:
        was, now = (
            {v.time for v in of_sensor(results.verdicts, name) if v.flag in (3, 4)}
            for results in (before, after)
        )
        alerts = (sum(a.is_opening for a in of_sensor(r.alerts, name)) for r in (before, after))
        rows[name] = [len(was & now), len(was - now), len(now - was), *alerts]
    return {"All": [sum(column) for column in zip(*rows.values(), strict=True)]} | rows


def test_a_bundle_from_a_workstation_is_compared_and_can_be_deployed(desk, river, bundle):
    """It has a limit on one sensor, and none of the sensor that is broken."""
    limit = float(np.quantile(desk.table.values[:, 0], 0.9))
    site = SiteConfig(sensors={"site_1": SensorConfig(max=limit)})
    new = make_bundle(train(river.train.select(["site_1", "site_3", "site_4"]), site, "field"))
    assert desk.send_bundle(*files_of(new)).result == new.id
    shown = desk.comparison()
    assert shown == expected_comparison(desk.table, bundle, new)
    assert shown["site_1"][2] >= 50 and shown["site_2"][1] >= 30
    assert "It leaves out site_2." in desk.client.get("/sites/1/model").text
    assert desk.send_bundle(*files_of(new)).error == f"the office has bundle {new.id} already"
    assert desk.office.rows("SELECT * FROM actions WHERE result IS NOT NULL") == []
    assert "is signed" in desk.post("deploy", bundle=new.id)
    [(sealed,)] = desk.office.rows("SELECT sealed FROM action WHERE action = 'deploy'")
    order = unseal(sealed, desk.office.state.signing_key().public_key())
    assert tuple(order.files.values()) == files_of(new)


def test_the_bundle_that_a_gateway_runs_opens_its_review(desk, bundle):
    shutil.rmtree(desk.folder / "bundle")
    assert "need a bundle" in desk.client.get("/sites/1/record").text
    assert desk.send_bundle(*files_of(bundle)).result == bundle.id
    desk.post("review")
    assert desk.finished("review").report.result


def test_a_bundle_does_not_differ_from_the_verdicts_that_it_gave(tmp_path, river, bundle):
    """The fault begins before the readings that are compared, and lasts into them."""

    def spoil(values):
        values[-RECENT_ROWS - 20 : -RECENT_ROWS + 20, 1] += 1.0

    table = altered(river.train, spoil)
    with Collecting(tmp_path / "office", None) as office, application(office) as app:
        desk = Desk(office, app, table, bundle)
        assert desk.send_bundle(*files_of(bundle)).result == bundle.id
        both, *differing = desk.comparison()["All"]
    assert (both >= 15, differing) == (True, [0, 0, 0, 0])


@pytest.mark.parametrize("retired", [False, True])
def test_a_site_with_no_readings_to_try_it_on_takes_a_bundle(desk, bundle, retired):
    desk.office.take(status(retired=desk.table.sensors))
    with desk.office.engine.begin() as connection:
        for table in () if retired else ("reading", "sensor"):
            connection.exec_driver_sql(f"DELETE FROM {table}")
    shutil.rmtree(desk.folder / "bundle")
    assert desk.send_bundle(*files_of(bundle)).result == bundle.id
    assert "no readings to try it on" in desk.client.get("/sites/1/model").text


def test_an_upload_that_is_no_bundle_for_the_site_is_not_kept(desk, bundle):
    spec, model = files_of(bundle)
    assert "choose both files" in desk.post("bundles", files=(io.BytesIO(spec), "bundle.json"))
    assert "model.onnx: damaged bundle: its SHA-256" in desk.send_bundle(spec, model[:-1]).error
    others = renamed(bundle, {name: f"other {name}" for name in bundle.spec.sensors})
    assert "and this site has" in desk.send_bundle(*files_of(others)).error
    assert not (desk.folder / "bundles").exists()


def test_work_that_cannot_be_done_says_why(desk):
    assert "ends before it starts" in desk.post(
        "train", **{"from": "2031-01-02", "to": "2031-01-01"}
    )
    assert "is not a time" in desk.post("review", to="Friday")
    assert "soon" in desk.post("record", format="long", fill="soon")
    desk.post("train", **{"from": "2031-01-01"})
    until(lambda: desk.finished("training").process.poll() is not None, "its process to end")
    assert "no reading of this site in that period" in desk.client.get("/sites/1/model").text
    desk.post("review")
    job = desk.jobs.of_site(1, "review")
    job.process.kill()
    assert "was killed" in desk.finished("review").report.error


def test_a_worker_does_not_outlive_the_office(desk):
    desk.post("review")
    job = desk.finished("review")
    job.process.stdin.close()  # as the system does for an office that is killed
    assert job.process.wait(20) == 0


def test_a_file_that_cannot_be_read_replaces_nothing(desk):
    first = b"time,sensor\n2024-01-02 10:00,site_1\n"
    assert "is saved" in desk.upload("visits.csv", first)
    for name, content, cause in (
        ("visits.csv", b"time,sensor\n2024-01-02 10:00,site_9\n", "site_9"),
        ("visits.csv", b"\x00\xff" * 50, "visits.csv"),
        ("visits.csv", b"", "not empty"),
        ("site.yaml", b"colour: blue", "colour"),
        ("calibrations.csv", b"a,b\n1,2\n", "calibrations.csv"),
    ):
        said = desk.upload(name, content)
        assert said.startswith("Not done") and cause in said and str(desk.folder) not in said
    assert {path.name for path in desk.folder.iterdir()} == {"bundle", "visits.csv"}
    assert "is saved" in desk.upload("visits.csv", first.replace(b"site_1", b"site_2"))
    assert [path.read_bytes() for path in (desk.folder / "earlier").iterdir()] == [first]


def test_files_that_are_sent_at_once_are_each_checked_and_kept(desk):
    with desk.office.engine.connect() as connection:
        files = SiteFiles(desk.folder, *site_states(connection, 0))
    sent = [b"time,sensor\n2024-01-%02d 10:00,site_1\n" % day for day in range(1, 9)]
    with ThreadPoolExecutor(len(sent)) as people:
        list(people.map(lambda content: files.supply("visits.csv", content, ["site_1"]), sent))
    assert sorted(path.read_bytes() for path in desk.folder.rglob("*visits.csv")) == sent


def test_a_fleets_site_takes_its_record_and_settings_from_the_office(desk, tmp_path):
    desk.upload("site.yaml", QUICK + b"ignore: [site_4]")
    fleet = tmp_path / "fleet.yaml"
    fleet.write_text(
        "sites: {creek: {office: office/office.yaml}, weir: {office: office/office.yaml}}"
    )
    done = gaugewatch("fleet", "train", fleet)
    assert "the office has no site 'weir'; it has creek" in done.out + done.err
    assert load_bundle(tmp_path / "bundles/creek").spec.sensors == desk.table.sensors[:3]
    assert "creek: trained" not in gaugewatch("fleet", "train", fleet).out
    first = format_time(int(desk.table.times[BROKEN.start]))
    (desk.folder / "labels.csv").write_text(f"time,sensor,kind\n{first},site_2,offset\n")
    assert "creek: trained" in gaugewatch("fleet", "train", fleet).out
