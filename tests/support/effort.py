"""How much of the costliest tests is run. GAUGEWATCH_THOROUGH=1 asks for all of it."""

import os

import pytest

THOROUGH = bool(os.environ.get("GAUGEWATCH_THOROUGH"))


def mostly_on(database):
    """For a test that takes `database`. Only a thorough run has the other one too."""
    each = [
        pytest.param(name, marks=[pytest.mark.thorough] * (name != database))
        for name in ("sqlite", "postgresql")
    ]
    return pytest.mark.parametrize("database", each, indirect=True)
