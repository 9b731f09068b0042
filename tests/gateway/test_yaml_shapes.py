"""Settings files of shapes that no settings have."""

import pytest

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.settings import read_settings
from gaugewatch_training.tables.site.config import SiteConfig

DOUBLING = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
SHAPES = {
    "brackets": ("zone: UTC\nignore: " + "[" * 100_000, "line 2: nested more than 32 levels"),
    "dashes": ("- " * 5000 + "x", "line 1: nested more than 32 levels"),
    "indents": ("".join(" " * n + "a:\n" for n in range(600)), "line 32: nested more than"),
    "aliases": (DOUBLING, "its aliases expand to over 250,000 values"),
    "values": ("ignore: [" + "a," * 300_000 + "]", "over 250,000 values or lines"),
    "loop": ("ignore: &a [*a]", "line 1: an alias lies inside the value that it names"),
    "scalar": ("zone: " + "x" * 50_000, "line 1: a value of 50,000 characters"),
    "alias name": ("zone: *" + "x" * 50_000, "undefined alias"),
    "list as key": ("[a, b]: 1", "line 1: not valid YAML: a key is a list"),
    "control": ("zone: UTC\ninterval: \x1b", r"line 2: holds the control character U\+001B"),
    "escape": (r'zone: "\UFFFFFFFF"', "escape .* is out of range"),
}


@pytest.mark.parametrize(("text", "cause"), SHAPES.values(), ids=SHAPES)
def test_the_shape_is_named_in_a_short_message(tmp_path, text, cause):
    (tmp_path / "site.yaml").write_text(text)
    with pytest.raises(GaugewatchError, match=cause) as raised:
        read_settings(tmp_path / "site.yaml", SiteConfig)
    assert len(str(raised.value)) < len(str(tmp_path)) + 300


def test_an_alias_can_share_settings(tmp_path):
    (tmp_path / "site.yaml").write_text("sensors:\n  a: &level {max: 3}\n  b: *level\n")
    assert read_settings(tmp_path / "site.yaml", SiteConfig).sensors["b"].max == 3
