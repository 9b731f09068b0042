"""The step as a bundle holds it: with the site's GDN inside, and only the gateway's outputs."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ..networks.base import Network
from .network import OUTPUTS, JudgeNetwork
from .profile import Profile
from .step import Step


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

    def forward(self, readings: Tensor, habits: Tensor, memory: Tensor) -> tuple[Tensor, ...]:
        """The findings, and the habits and memory for the next tick."""
        found = self.step(readings, habits, memory)
        fault, kinds, _ = found.logits.split(list(OUTPUTS))
        findings = [functional.softplus(fault), found.expected, found.bias, found.shared, kinds]
        return torch.cat(findings), found.habits, found.memory
