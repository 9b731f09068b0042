"""A method is added as the manual says: a folder on each side, and a line for each."""

import os
import re
import shutil
import subprocess
import sys

import pandas as pd

from gaugewatch_training.tables.writer import write_table

JUDGE = """
from ..published.judge import PublishedJudge

class Remarking(PublishedJudge):
    def glance(self, values, warm):
        found = super().glance(values, warm)
        found.remarks[0] = "event"
        return found

def judge_for(bundle):
    return Remarking(bundle) if bundle.spec.method == "mean" else None
"""


def add_method(methods, source):
    (methods / "mean").mkdir()
    (methods / "mean/__init__.py").write_text(source)
    registry = methods / "__init__.py"
    registry.write_text(registry.read_text().replace("FOLDERS = [", 'FOLDERS = [\n    "mean",'))


def test_the_manuals_method_trains_and_detects(root, river, tmp_path):
    for folder in ("edge", "training"):
        shutil.copytree(root / folder, tmp_path / folder)
    manual = (root / "docs/developer/architecture.md").read_text()
    example = re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1]
    add_method(tmp_path / "training/gaugewatch_training/model/methods", example)
    add_method(tmp_path / "edge/gaugewatch_edge/detection/methods", JUDGE)
    write_table(river.train.rows(slice(400)), tmp_path / "record.csv")
    paths = os.pathsep.join(map(str, (tmp_path / "edge", root / "export", tmp_path / "training")))
    for words in ("train record.csv --method mean --out b", "detect b record.csv --out flags.csv"):
        command = [sys.executable, "-m", "gaugewatch_training", *words.split()]
        subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": paths}, check=True)
    flags = pd.read_csv(tmp_path / "flags.csv").query("sensor == 'site_1'")
    assert (flags.expected - flags.value.rolling(4).mean().shift())[4:].abs().max() < 0.001
    assert flags.reasons.str.endswith("event").all()
