"""Settings files, and topics."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.gateway.config import load_config
from gaugewatch_edge.mqtt.topics import TopicPattern, site_topic
from gaugewatch_edge.settings import read_settings
from gaugewatch_training.tables.site.config import SiteConfig

SMALLEST = """\
site: herbert
bundle: bundle
state_dir: state
broker: {host: 127.0.0.1, port: 1883}
inputs:
  - topic: sensors/{sensor}
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_paths_are_relative_to_the_file_in_any_encoding(tmp_path, encoding):
    text = SMALLEST.replace("herbert", "Río").replace("\n", "\r\n")
    (tmp_path / "gateway.yaml").write_bytes(text.encode(encoding))
    config = load_config(tmp_path / "gateway.yaml")
    assert (config.site, config.bundle) == ("Río", str(tmp_path / "bundle"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("port", "prot", "unknown key 'prot' under broker; did you mean 'port'"),
        ("1883", "eighty", "broker.port: expected `int`, found 'eighty'"),
        ("1883", "70000", "broker.port.*70000"),
        ("site: herbert\n", "", "the key 'site' is missing"),
        ("bundle: bundle", "site: twice", "line 2.*'site' appears twice"),
        ("{sensor}", "#/{sensor}", r"inputs\[0\].*# must be the last"),
        ("inputs:", "ticks: {wait: soon}\ninputs:", "ticks: 'soon' is not a duration"),
        ("  - ", "\t- ", "line 6: not valid YAML"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, cause):
    (tmp_path / "gateway.yaml").write_text(SMALLEST.replace(old, new))
    with pytest.raises(GaugewatchError, match=cause):
        load_config(tmp_path / "gateway.yaml")


def test_a_mistake_under_a_sensor_names_the_sensor(tmp_path):
    (tmp_path / "site.yaml").write_text("sensors:\n  007: {max: 3}\n  NO: {max: high}\n")
    with pytest.raises(GaugewatchError, match=r"sensors\.NO\.max.*'high'"):
        read_settings(tmp_path / "site.yaml", SiteConfig)


def test_a_wrong_priority_is_quoted(tmp_path):
    (tmp_path / "site.yaml").write_text("priorities: {drift: low, offset: urgent}")
    with pytest.raises(GaugewatchError, match=r"priorities\.offset: expected one of .*'urgent'"):
        read_settings(tmp_path / "site.yaml", SiteConfig)


def test_the_examples_load(root):
    assert load_config(root / "configs/gateway.yaml").site == "herbert"
    assert read_settings(root / "configs/site.yaml", SiteConfig).defaults.min == 0


def test_a_mistake_gives_status_2_and_no_traceback(site):
    result = site.configure(1883, colour="blue").command("run")
    assert result.returncode == 2
    assert "unknown key 'colour'" in result.stderr
    assert "Traceback" not in result.stderr


@given(st.text(min_size=1) | st.text("/+#%2F\0a", min_size=1))
def test_a_name_is_always_one_level_and_comes_back(name):
    topic = site_topic(name, "flags", name)
    assert topic.count("/") == 3
    assert not set(topic) & set("+#\0")
    pattern = TopicPattern("sensors/{sensor}")
    assert pattern.match(pattern.fill(name)) == {"sensor": name}
