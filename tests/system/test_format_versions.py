"""One version of gaugewatch means one set of stored formats.

formats.json has each version's. Never change the entry of a released one: raise `__version__`, and
the number of any format that an earlier release could not read, and add an entry.
"""

import hashlib
import json
from pathlib import Path

import msgspec
import pytest
import safetensors.numpy
from sqlalchemy.schema import CreateTable

from gaugewatch_edge import __version__
from gaugewatch_edge.bundle import spec
from gaugewatch_edge.gateway.durable import progress, spare
from gaugewatch_edge.gateway.storage import bundles, schema
from gaugewatch_edge.notify import records, store
from gaugewatch_edge.notify.planning.memory import Memory
from gaugewatch_edge.stream.saved import Saved
from gaugewatch_edge.stream.untrained import newcomers
from gaugewatch_training.feeding.following import bookmark, state
from gaugewatch_training.model.checkpoint_file import (
    CHECKPOINT_VERSION,
    load_checkpoint,
    save_checkpoint,
)
from gaugewatch_training.model.fitting.checkpoint import ModelDescription
from gaugewatch_training.office.database import opening, tables
from gaugewatch_training.tables import labels

RECORDED = json.loads(Path(__file__).with_name("formats.json").read_text())


def outline(kind):
    """A type as it is stored: its fields and what they hold, without the names of its classes."""
    if hasattr(kind, "fields"):
        return [(field.encode_name, field.required, outline(field.type)) for field in kind.fields]
    if isinstance(kind, msgspec.inspect.EnumType):
        return [member.value for member in kind.cls]
    inner = [*getattr(kind, "types", ()), *getattr(kind, "item_types", ())]
    inner += [
        getattr(kind, k)
        for k in ("type", "item_type", "key_type", "value_type")
        if hasattr(kind, k)
    ]
    return type(kind).__name__, getattr(kind, "values", None), list(map(outline, inner))


def digest(*parts):
    shapes = [outline(msgspec.inspect.type_info(p)) if isinstance(p, type) else p for p in parts]
    return hashlib.sha256(json.dumps(shapes).encode()).hexdigest()[:12]


def formats(checkpoint):
    state_notes = Saved, newcomers._Saved, progress.Progress, bundles.StoredBundles, spare._Rest
    weights = {name: list(each.shape) for name, each in checkpoint.judge.state_dict().items()}
    office = [str(CreateTable(table)).split() for table in tables.metadata.sorted_tables]
    return {
        "bundle": [spec.FORMAT_VERSION, digest(spec.BundleSpec)],
        "checkpoint": [CHECKPOINT_VERSION, digest(ModelDescription, weights)],
        "gateway": [schema.STATE_VERSION, digest(schema._MIGRATIONS, *state_notes)],
        "notifier": [store.FORMAT_VERSION, digest(store._MIGRATIONS, Memory, records.Notice)],
        "office": [int(opening.VERSION), digest(office)],
        "follow": [state.STATE_VERSION, digest(state._SCHEMA, bookmark.Bookmark)],
        "labels": [None, digest(labels.COLUMNS, labels.REVIEW_COLUMNS, labels.LATER_COLUMNS)],
    }


def test_no_format_changes_without_the_version(checkpoint):
    assert RECORDED.get(__version__) == formats(checkpoint), __doc__


def test_a_field_deep_in_a_format_counts_as_a_change():
    def stored(*fields):
        inner = msgspec.defstruct("Inner", fields)
        return digest(msgspec.defstruct("Outer", [("parts", dict[str, list[inner] | None])]))

    kinds = [("a", int)], [("a", float)], [("b", int)], [("a", int), ("b", int, 0)]
    assert len({stored(*fields) for fields in kinds}) == 4
    assert stored(("a", int)) == stored(("a", int))


@pytest.mark.parametrize("version", ["4", "5"])
def test_an_earlier_checkpoint_keeps_its_settings_and_gets_todays_judge(
    checkpoint, tmp_path, version
):
    save_checkpoint(checkpoint, path := tmp_path / "checkpoint")
    with safetensors.safe_open(path, "numpy") as file:
        notes = file.metadata() | {"format_version": version}
    arrays = safetensors.numpy.load_file(path)
    arrays["judge.screen.read.weight"] = arrays["judge.screen.read.weight"].repeat(2, axis=1)
    safetensors.numpy.save_file(arrays, path, notes)
    opened = load_checkpoint(path)
    assert opened.migrated
    assert opened.description == checkpoint.description
    assert opened.judge.screen.read.weight.equal(checkpoint.judge.screen.read.weight)
