"""The judge's networks, which have the same weights at every site."""

import numpy as np
import torch
from torch import Tensor, nn

from gaugewatch_edge.arrays import Bools
from gaugewatch_edge.bundle.findings import KINDS
from gaugewatch_training.pretrained import load_weights

from .features import ESTIMATES, FIRST, NAMED, SECOND, SHOWN_BY_NAME, SHOWN_SIGNED, SHOWN_SIZES
from .profile import TRAITS

# The screen gives the logits of a fault, its onset, a recovery and a break, in that order.
SCREEN_OUTPUTS = 4
_OF_OTHERS = len(SHOWN_SIGNED) + 3 * len(SHOWN_SIZES) + len(NAMED) * len(SHOWN_BY_NAME)
FIRST_INPUTS = len(FIRST) + _OF_OTHERS
SECOND_INPUTS = FIRST_INPUTS + len(SECOND)
# The second network gives the logit of a fault, then of each kind, then of each estimate.
OUTPUTS = (1, len(KINDS), len(ESTIMATES))


class Perceptron(nn.Module):
    """Two hidden layers. A row of its input is a reading's features and its sensor's traits."""

    def __init__(self, inputs: int, widths: tuple[int, int], outputs: int) -> None:
        super().__init__()
        self.read = nn.Linear(inputs, widths[0])
        self.weigh = nn.Linear(*widths)
        self.decide = nn.Linear(widths[1], outputs)

    def forward(self, rows: Tensor) -> Tensor:
        """Readings x inputs in, readings x outputs out."""
        return self.decide(self.weigh(self.read(rows).relu_()).relu_())


class BlockPerceptron:
    """A trained perceptron, for a block. Its input and output are rows x sensors x ticks."""

    def __init__(self, network: Perceptron) -> None:
        self._layers = [
            (layer.bias.detach().cpu()[:, None], layer.weight.detach().cpu())
            for layer in (network.read, network.weigh, network.decide)
        ]

    def __call__(self, inputs: Tensor) -> Tensor:
        read, weigh, decide = self._layers
        seen = torch.addmm(*read, inputs.reshape(len(inputs), -1)).relu()
        decided = torch.addmm(*decide, torch.addmm(*weigh, seen).relu())
        return decided.reshape(len(decided), int(inputs.shape[1]), -1)

    def by_rows(self, inputs: Tensor) -> Tensor:
        """The same, with input and output as sensors x ticks x rows."""
        read, weigh, decide = ((bias[:, 0], weight.T) for bias, weight in self._layers)
        seen = torch.addmm(read[0], inputs.reshape(-1, len(read[1])), read[1]).relu()
        decided = torch.addmm(decide[0], torch.addmm(weigh[0], seen, weigh[1]).relu(), decide[1])
        return decided.reshape(len(inputs), -1, len(decide[0]))


class JudgeNetwork(nn.Module):
    """The screen takes a first look at each reading. The second network decides, from the same
    features and from memories that the screen's doubt has kept clear of faults.

    Gauges have a second network of their own. They need far more simulated water than sondes do,
    and one network that learns from so much of it judges real sondes worse.
    """

    def __init__(self) -> None:
        super().__init__()
        self.screen = Perceptron(FIRST_INPUTS + TRAITS, (64, 32), SCREEN_OUTPUTS)
        self.second = Perceptron(SECOND_INPUTS + TRAITS, (80, 40), sum(OUTPUTS))
        self.gauges = Perceptron(SECOND_INPUTS + TRAITS, (80, 40), sum(OUTPUTS))


class SecondNetworks:
    """Gives each sensor of a block to its own second network. Shapes are as `BlockPerceptron`'s."""

    def __init__(self, network: JudgeNetwork, is_gauge: Bools) -> None:
        self._routes = [
            (BlockPerceptron(own), torch.from_numpy(np.flatnonzero(sensors)))
            for own, sensors in ((network.second, ~is_gauge), (network.gauges, is_gauge))
            if sensors.any()
        ]
        self._places = torch.cat([sensors for _, sensors in self._routes]).argsort()

    def __call__(self, inputs: Tensor) -> Tensor:
        if len(self._routes) == 1:
            return self._routes[0][0](inputs)
        # With sensors first, onnxruntime copies each one's rows together, and not one by one.
        rows = inputs.permute(1, 2, 0)
        decided = [network.by_rows(rows[sensors]) for network, sensors in self._routes]
        return torch.cat(decided)[self._places].permute(2, 0, 1)


def load_network() -> JudgeNetwork:
    """The judge with the weights that ship in the package.

    They are rounded to half precision, in which a bundle can hold them at half the size.
    """
    with torch.random.fork_rng(devices=[]):
        network = JudgeNetwork()
    weights = load_weights("judge")
    network.load_state_dict({k: torch.from_numpy(v).half().float() for k, v in weights.items()})
    return network
