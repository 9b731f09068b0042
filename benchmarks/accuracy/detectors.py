"""Everything that the accuracy benchmark runs on a case: methods, ablations and other tools."""

from dataclasses import replace
from unittest import mock

import numpy as np
from msgspec import structs
from torch import Tensor

from gaugewatch_edge.arrays import Bools
from gaugewatch_edge.detection.rules import RuleSet
from gaugewatch_edge.records import Verdict
from gaugewatch_training.evaluation.judging import table_verdicts
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.fitting.devices import threads_for
from gaugewatch_training.model.methods import METHODS
from gaugewatch_training.model.networks.gdn_linear import GDNWithLinearPath
from gaugewatch_training.model.preparation.identity import identify
from gaugewatch_training.model.training import train
from gaugewatch_training.tables.flags import as_verdicts
from gaugewatch_training.tables.site.config import DEFAULT_METHOD

from .. import rivals
from ..cases import Case


class _NoForecast(GDNWithLinearPath):
    def forward(self, window: Tensor) -> Tensor:
        return 0 * self.linear_path(window)


def _limits_alone(case: Case) -> Bools:
    settings = identify(case.train, case.site.resolve(case.train.sensors))
    rules = RuleSet([entry.rules() for entry in settings.values()])
    return rules.beyond_limits(rules.blank_missing(case.test.values))


HINDSIGHT = "with hindsight"
# What each ablation takes away: the forecast, and every link between two sensors.
ABLATIONS = {"no forecast": (True, False), "no graph": (False, True), "neither": (True, True)}


def run_detector(name: str, case: Case, seed: int, false_alerts: float | None) -> list[Verdict]:
    """The verdicts on the case's test record."""
    with threads_for(0):
        if name == "limits alone" or rivals.is_rival(name):
            flags = (
                rivals.flags_of([name], case)[name]
                if rivals.is_rival(name)
                else _limits_alone(case)
            )
            values = np.where(case.test.values == -9999, np.nan, case.test.values)
            return as_verdicts(replace(case.test, values=values), flags)
        blind, alone = ABLATIONS.get(name, (False, False))
        method, site = (
            METHODS[DEFAULT_METHOD if name in (*ABLATIONS, HINDSIGHT) else name],
            case.site,
        )
        if alone:
            site = structs.replace(site, defaults=structs.replace(site.defaults, candidates=()))
        changed = replace(method, network=_NoForecast) if blind else method
        with mock.patch.dict(METHODS, {method.name: changed}):
            checkpoint = train(case.train, site, method.name, seed, "cpu")
            return table_verdicts(
                make_bundle(checkpoint, false_alerts=false_alerts), case.test, name == HINDSIGHT
            )
