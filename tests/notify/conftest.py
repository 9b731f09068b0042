"""Fixtures of the notifier's tests."""

import pytest

from support.notifiers import VirtualNotifier


@pytest.fixture
def virtual(tmp_path):
    """Makes a notifier on a virtual clock."""
    made = []

    def make(**settings):
        made.append(VirtualNotifier(tmp_path, **settings))
        return made[-1]

    yield make
    for notifier in made:
        notifier.store.close()
