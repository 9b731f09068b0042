"""The judge's network: one small LSTM, with the same weights for every sensor of every site."""

from pathlib import Path

import safetensors.torch
import torch
from torch import Tensor, nn

from gaugewatch_edge.bundle.stepper import KINDS

WEIGHTS = Path(__file__).with_name("weights.safetensors")

WIDTH = 64
# What a sensor's present error may be. The judge picks one, and the step carries it on.
ESTIMATES = ("none", "held", "carried", "since_sound", "from_mean")
# The rows of the output: the logit of a fault, then of each kind, then of each estimate.
OUTPUTS = (1, len(KINDS), len(ESTIMATES))

_HEAD = 48
_LONGEST_MEMORY = 200  # readings, at the start of pretraining


class JudgeNetwork(nn.Module):
    """`forward` runs over sequences, for pretraining; `step` is the same for one tick."""

    def __init__(self, features: int) -> None:
        super().__init__()
        self.read = nn.Linear(features, WIDTH)
        self.memory = nn.LSTM(WIDTH, WIDTH)
        self.weigh = nn.Linear(2 * WIDTH, _HEAD)
        self.decide = nn.Linear(_HEAD, sum(OUTPUTS))
        with torch.no_grad():  # chrono initialisation: Tallec and Ollivier 2018
            entering, keeping, *_ = self.memory.get_parameter("bias_ih_l0").chunk(4)
            keeping.copy_(torch.log1p(_LONGEST_MEMORY * torch.rand(WIDTH) ** 3))
            entering.copy_(-keeping / 2)
            self.decide.bias[0] = -3.0

    def forward(self, features: Tensor, hidden: Tensor, cell: Tensor) -> Tensor:
        """Readings x sensors x features in, with the state before them as sensors x WIDTH."""
        seen = self.read(features).relu()
        recalled, _ = self.memory(seen, (hidden[None], cell[None]))
        return self.decide(self.weigh(torch.cat([seen, recalled], 2)).relu())


class JudgeCell(nn.Module):
    """A network's weights, laid out for one tick with sensors on the last axis."""

    def __init__(self, network: JudgeNetwork, constants: Tensor) -> None:
        """`constants` are the last of the features, which never change: traits x sensors."""
        super().__init__()
        weights = {name: value.detach().cpu() for name, value in network.state_dict().items()}
        self._read, fixed = weights["read.weight"].split(
            [network.read.in_features - len(constants), len(constants)], 1
        )
        self._read_bias = fixed @ constants + weights["read.bias"][:, None]
        # torch's gates are input, forget, cell, output; here the three sigmoids come first.
        order = torch.arange(4 * WIDTH).view(4, WIDTH)[[0, 1, 3, 2]].flatten()
        self._gates = torch.cat([weights["memory.weight_ih_l0"], weights["memory.weight_hh_l0"]], 1)
        self._gates = self._gates[order]
        self._gate_bias = (weights["memory.bias_ih_l0"] + weights["memory.bias_hh_l0"])[order, None]
        self._weigh, self._weigh_bias = weights["weigh.weight"], weights["weigh.bias"][:, None]
        self._decide, self._decide_bias = weights["decide.weight"], weights["decide.bias"][:, None]

    def forward(self, features: Tensor, hidden: Tensor, cell: Tensor) -> tuple[Tensor, ...]:
        """The outputs, and the hidden and cell states after this reading."""
        seen = torch.addmm(self._read_bias, self._read, features).relu()
        gates = torch.addmm(self._gate_bias, self._gates, torch.cat([seen, hidden]))
        valves, news = gates.split([3 * WIDTH, WIDTH])
        entering, keeping, showing = valves.sigmoid().split(WIDTH)
        cell = keeping * cell + entering * news.tanh()
        hidden = showing * cell.tanh()
        weighed = torch.addmm(self._weigh_bias, self._weigh, torch.cat([seen, hidden])).relu()
        return torch.addmm(self._decide_bias, self._decide, weighed), hidden, cell


def load_network(weights: dict[str, Tensor] | None = None) -> JudgeNetwork:
    """The judge with these weights, or with those that ship in the package."""
    weights = weights or safetensors.torch.load_file(WEIGHTS)
    with torch.random.fork_rng(devices=[]):
        network = JudgeNetwork(weights["read.weight"].shape[1])
    network.load_state_dict(weights)
    return network
