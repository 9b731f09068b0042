"""The step as a bundle holds it: with the site's GDN inside, and only the gateway's outputs."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from gaugewatch_edge.bundle.stepper import KINDS
from gaugewatch_training.model.networks.base import Network

from .network import OUTPUTS, JudgeNetwork
from .profile import Profile
from .step import Step

# Real faults are rarer than the planted ones, and those that come on slowly more so. Each kind's
# odds are multiplied by these, which were chosen on the cases that docs/accuracy.md says were seen.
_REAL_ODDS = dict.fromkeys(KINDS, 0.37) | {"drift": 0.2, "other": 0.2}


class _OneWindow(nn.Module):
    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network = network

    def forward(self, window: Tensor) -> Tensor:
        return self.network(window.T[None])


class DeployedStep(nn.Module):
    """Its inputs and outputs are those of `gaugewatch_edge.bundle.stepper`."""

    def __init__(self, forecaster: Network, window: int, profile: Profile, judge: JudgeNetwork):
        super().__init__()
        self.step = Step(_OneWindow(forecaster), window, profile, judge)
        self._odds = torch.tensor([[_REAL_ODDS[kind] for kind in KINDS]])

    def forward(self, readings: Tensor, habits: Tensor, memory: Tensor) -> tuple[Tensor, ...]:
        """The findings, and the habits and memory for the next tick."""
        found = self.step(readings, habits, memory)
        fault, kinds, _ = found.logits.split(list(OUTPUTS))
        fault = fault + (self._odds @ kinds.softmax(0)).log()
        findings = [functional.softplus(fault), found.expected, found.bias, found.shared, kinds]
        return torch.cat(findings), found.habits, found.memory
