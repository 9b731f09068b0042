"""A bundle that a gateway could not work with is refused as it loads, with the key to blame."""

import json
from functools import reduce
from operator import getitem

import pytest

from fuzz.tiny_bundles import tiny_bundle
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.gateway.storage.bundles import PackedBundle
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.training import train
from gaugewatch_training.tables.site.config import ModelConfig, SiteConfig
from support.running import altered


def opened(method, key, value):
    packed = PackedBundle.of(tiny_bundle(method))
    tree, (*path, last) = json.loads(packed.spec), key.split(".")
    reduce(getitem, path, tree)[last] = value
    return PackedBundle(json.dumps(tree).encode(), packed.model).open()


@pytest.mark.parametrize(
    ("method", "key", "value"),
    [
        ("gdn+", "interval_seconds", 1e300),
        ("gdn+", "phase_seconds", -1e100),
        ("gdn+", "scaling.site_1.scale", 1e-300),
        ("gdn+", "errors.site_1.median", -1.7e308),
        ("gdn+", "thresholds.site_1", 1.7e308),
        ("gdn-judge", "judge.sensors.site_1.least", 1.7e308),
        ("field", "thresholds.site_1", 1e300),
        ("field", "field.habits.site_1.error", 1e60),
        ("field", "field.habits.site_1.zigzag", 1e-320),
        ("field", "field.habits.site_1.peers.site_2", 1e300),
        ("field", "field.habits.site_1.surge", 10**100),
    ],
)
def test_a_number_that_would_overflow(method, key, value):
    with pytest.raises(GaugewatchError, match=f"damaged bundle: `{key}` is .* must be from"):
        opened(method, key, value)


@pytest.mark.parametrize(
    ("method", "key", "value"),
    [
        ("gdn+", "rules.site_1.max", 1.7e308),
        ("gdn+", "scaling.site_1.scale", 1e-48),
        ("gdn-judge", "judge.sensors.site_1.least", -1.7e308),
        ("gdn-judge", "thresholds.site_1", 1e300),
        ("field", "thresholds.site_1", 1e100),
    ],
)
def test_an_extreme_that_does_no_harm(method, key, value):
    assert opened(method, key, value)


def test_a_tiny_scale_that_the_first_release_wrote_still_opens():
    tree = json.loads((packed := PackedBundle.of(tiny_bundle("gdn+"))).spec)
    tree["scaling"]["site_1"]["scale"], tree["provenance"]["gaugewatch"] = 1e-74, "0.1.0"
    bundle = PackedBundle(json.dumps(tree).encode(), packed.model).open()
    assert bundle.spec.scaling["site_1"].scale == 1e-74


@pytest.mark.parametrize("method", ["gdn-judge", "field", "gdn+"])
def test_training_on_vanishing_readings_gives_a_bundle_that_opens(river, method):
    def shrink(values):
        values[:, 0] *= 1e-70

    table, site = (
        altered(river.train.rows(slice(400)), shrink),
        SiteConfig(model=ModelConfig(steps=3)),
    )
    bundle = PackedBundle.of(make_bundle(train(table, site, method))).open()
    assert bundle.spec.scaling["site_1"].scale == 0.001


def test_field_on_a_model_that_does_not_forecast():
    field = json.loads(PackedBundle.of(tiny_bundle("field")).spec)["field"]
    with pytest.raises(GaugewatchError, match="`field` needs a model that forecasts"):
        opened("autoencoder", "field", field)


def test_a_name_too_long_for_a_topic():
    packed = PackedBundle.of(tiny_bundle("gdn+"))
    with pytest.raises(GaugewatchError, match="has over 20,000 bytes"):
        PackedBundle(packed.spec.replace(b"site_1", b"/" * 30_000), packed.model).open()


def test_a_self_test_beyond_float32():
    with pytest.raises(GaugewatchError, match="fails the self-test"):
        opened("gdn+", "self_test.input", [[1e300] * 4] * 3)
