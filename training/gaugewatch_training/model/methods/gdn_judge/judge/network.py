"""The judge's two networks, which have the same weights for every sensor of every site."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from gaugewatch_edge.bundle.findings import KINDS
from gaugewatch_training.pretrained import load_weights

from .features import FIRST, NAMED, SECOND, SHOWN_BY_NAME, SHOWN_SIGNED, SHOWN_SIZES
from .profile import TRAITS

# The screen gives the logits of a fault, its onset, a recovery and a break, in that order.
SCREEN_OUTPUTS = 4
_OF_OTHERS = len(SHOWN_SIGNED) + 3 * len(SHOWN_SIZES) + len(NAMED) * len(SHOWN_BY_NAME)
FIRST_INPUTS = len(FIRST) + _OF_OTHERS
SECOND_INPUTS = FIRST_INPUTS + len(SECOND)


class Estimates(NamedTuple):
    """What a faulty reading's error may be. The second network picks one."""

    false_steps: Tensor
    residual: Tensor
    since_trusted: Tensor
    from_trusted_day: Tensor
    unexplained: Tensor


# The second network gives the logit of a fault, then of each kind, then of each estimate.
OUTPUTS = (1, len(KINDS), len(Estimates._fields))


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
    """A perceptron laid out for a site, with its sensors' traits folded into the first layer."""

    def __init__(self, network: Perceptron, traits: Tensor) -> None:
        """`traits` is traits x sensors."""
        weights = {name: value.detach().cpu() for name, value in network.state_dict().items()}
        read, fixed = weights["read.weight"].tensor_split([-len(traits)], 1)
        self._read = read.contiguous()
        self._read_bias = (fixed @ traits + weights["read.bias"][:, None])[:, :, None]
        self._weigh, self._weigh_bias = weights["weigh.weight"], weights["weigh.bias"][:, None]
        self._decide, self._decide_bias = weights["decide.weight"], weights["decide.bias"][:, None]

    def __call__(self, features: Tensor) -> Tensor:
        """Features x sensors x ticks in, outputs x sensors x ticks out."""
        width, sensors, _ = self._read_bias.shape
        seen = (self._read @ features.reshape(self._read.shape[1], -1)).reshape(width, sensors, -1)
        seen = (seen + self._read_bias).relu().reshape(width, -1)
        weighed = torch.addmm(self._weigh_bias, self._weigh, seen).relu()
        decided = torch.addmm(self._decide_bias, self._decide, weighed)
        return decided.reshape(len(self._decide), sensors, -1)


class JudgeNetwork(nn.Module):
    """The screen takes a first look at each reading. The second network decides, from the same
    features and from memories that the screen's doubt has kept clear of faults.
    """

    def __init__(self) -> None:
        super().__init__()
        self.screen = Perceptron(FIRST_INPUTS + TRAITS, (64, 32), SCREEN_OUTPUTS)
        self.second = Perceptron(SECOND_INPUTS + TRAITS, (128, 64), sum(OUTPUTS))


def load_network() -> JudgeNetwork:
    """The judge with the weights that ship in the package.

    They are rounded to half precision, in which a bundle can hold them at half the size.
    """
    with torch.random.fork_rng(devices=[]):
        network = JudgeNetwork()
    weights = load_weights("judge")
    network.load_state_dict({k: torch.from_numpy(v).half().float() for k, v in weights.items()})
    return network
