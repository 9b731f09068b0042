"""The manual's links lead somewhere, and it lists the whole public surface."""

import json
import re

import pytest
from typer.main import get_command

from gaugewatch_edge.__main__ import _parser
from gaugewatch_edge.records import Reason
from gaugewatch_training.commands.app import app

SCHEMAS = {
    "site": ("configuration", "files", "publish"),
    "gateway": ("configuration", "payloads"),
    "notify": ("notify", "configuration"),
    "office": ("office", "configuration"),
    "fleet": ("fleet", "configuration"),
    "flags": ("topics",),
    "alerts": ("topics",),
    "events": ("topics",),
    "status": ("topics",),
    "answers": ("fleet",),
    "deployment": ("fleet",),
}


@pytest.fixture(scope="module")
def pages(root):
    paths = [root / "README.md", root / "benchmarks/README.md", *(root / "docs").rglob("*.md")]
    return {path: path.read_text() for path in paths}


def links(path, text):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text):
        yield (path.parent / target).resolve() if target else path, anchor


def anchors(text):
    headings = re.findall(r"(?m)^#+ (.*)", re.sub(r"(?s)```.*?```", "", text))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def words_in_code(pages, *names):
    text = "".join(text for path, text in pages.items() if path.stem in names)
    spans = re.findall(r"(?s)```.*?```|`[^`]*`", text)
    return set(re.findall(r"[\w-]+", " ".join(spans)))


def keys(schema):
    if isinstance(schema, dict):
        yield from schema.get("properties", ())
        schema = list(schema.values())
    for part in schema if isinstance(schema, list) else ():
        yield from keys(part)


def commands_and_options(command):
    for option in command.params:
        yield from (name for name in option.secondary_opts or option.opts if name.startswith("--"))
    for name, each in getattr(command, "commands", {}).items():
        yield name
        yield from commands_and_options(each)


def test_every_link_leads_to_a_file_and_a_heading(pages):
    broken = [
        (path.name, target.name, anchor)
        for path, text in pages.items()
        for target, anchor in links(path, text)
        if not target.exists() or (anchor and anchor not in anchors(pages[target]))
    ]
    assert not broken


def test_the_readme_lists_every_page(root, pages):
    listed = {target for target, _ in links(root / "README.md", pages[root / "README.md"])}
    assert set((root / "docs").rglob("*.md")) <= listed


def test_every_command_and_option_is_listed(pages):
    names = set(commands_and_options(get_command(app)))
    for name, parser in _parser()._subparsers._group_actions[0].choices.items():
        names |= {name, *re.findall(r"--[\w-]+", parser.format_usage())}
    assert {"fleet", "--hindsight", "--listen"} <= names
    assert sorted(names - words_in_code(pages, "commands")) == []


@pytest.mark.parametrize("name", SCHEMAS)
def test_every_setting_and_field_is_listed(root, pages, name):
    found = set(keys(json.loads((root / f"schemas/{name}.schema.json").read_text())))
    assert found and not found - words_in_code(pages, *SCHEMAS[name])


def test_every_reason_is_listed(pages):
    assert not set(map(str, Reason)) - words_in_code(pages, "topics", "detector")
