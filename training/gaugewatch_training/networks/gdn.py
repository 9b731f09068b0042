"""The Graph Deviation Network, as in the Methods of Buchhorn et al. 2023."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from .base import Network

# Added to an attention logit to remove an edge. Finite, so that every runtime handles it.
_NO_EDGE = -1e9
_LEAK = 0.2
_DENSE_UP_TO = 64  # sensors


class GDN(Network):
    """Sensor embeddings, a top-k graph over them, graph attention and an output network.

    `candidates` is sensors x sensors: True at [i, j] where j may be a neighbour of i.
    Attention is gathered along edges, so it costs sensors x k and not sensors squared.
    """

    candidates: Tensor

    def __init__(self, candidates: Tensor, window: int, width: int, top_k: int) -> None:
        super().__init__(candidates, window, width, top_k)
        sensors = len(candidates)
        self.top_k = min(top_k, sensors - 1)
        allowed = candidates & ~torch.eye(sensors, dtype=torch.bool)
        self.register_buffer("candidates", allowed, persistent=False)
        self.embedding = nn.Parameter(torch.randn(sensors, width))  # v
        self.project = nn.Linear(window, width, bias=False)  # W
        self.attend = nn.Parameter(torch.randn(2 * width) / (2 * width))  # a
        self.output = nn.Sequential(nn.Linear(width, width), nn.ReLU(), nn.Linear(width, 1))  # f
        self._frozen: tuple[Tensor, Tensor] | None = None

    def edges(self) -> tuple[Tensor, Tensor]:
        """Each sensor's sources, itself first, and which are real; both sensors x (k + 1).

        The sources are the k candidates whose embeddings have the highest cosine similarity.
        """
        if self._frozen is not None:
            return self._frozen
        with torch.no_grad():
            unit = functional.normalize(self.embedding, dim=1)
            similarity = (unit @ unit.T).masked_fill(~self.candidates, -2.0)
            similarity.fill_diagonal_(2.0)
            best, sources = similarity.topk(self.top_k + 1, dim=1)
        return sources, best > -2.0

    def freeze(self) -> None:
        """Fix the graph, so that it is exported as a constant."""
        self._frozen = self.edges()

    def neighbours(self) -> list[list[int]]:
        """Each sensor's neighbours, most similar first, without itself."""
        sources, real = self.edges()
        return [row[1:][keep[1:]].tolist() for row, keep in zip(sources, real, strict=True)]

    def attention(self, projected: Tensor) -> Tensor:
        """Equation 1's alpha, batch x sensors x (k + 1), from W x."""
        sources, real = self.edges()
        for_embedding, for_window = self.attend.chunk(2)
        # a . (g_i + g_j) is a . g_i + a . g_j, so each sensor's half is worked out once.
        half = projected @ for_window + self.embedding @ for_embedding
        theirs = half.index_select(1, sources.flatten()).unflatten(1, sources.shape)
        logits = functional.leaky_relu(half.unsqueeze(2) + theirs, _LEAK)
        return torch.softmax(logits + _NO_EDGE * (~real).to(logits.dtype), dim=2)

    def mean_attention(self, windows: Tensor) -> list[dict[int, float]]:
        """For each sensor, its sources' mean weights over a batch of windows."""
        with torch.no_grad():
            means = self.attention(self.project(self.prepare(windows))).mean(dim=0)
        rows = zip(*self.edges(), means, strict=True)
        return [dict(zip(s[real].tolist(), w[real].tolist(), strict=True)) for s, real, w in rows]

    def prepare(self, values: Tensor) -> Tensor:
        """What the attention path sees of the input. All of it, as published."""
        return values

    def forward(self, window: Tensor) -> Tensor:
        """Forecast the next value of every sensor."""
        sources, _ = self.edges()
        projected = self.project(self.prepare(window))
        weights = self.attention(projected)
        if self.training and self.sensors <= _DENSE_UP_TO:
            # The same sum as a matrix product, whose gradient is much cheaper than a gather's.
            square = weights.new_zeros(len(weights), self.sensors, self.sensors)
            mixed = square.scatter(2, sources.expand_as(weights), weights) @ projected
        else:
            gathered = projected.index_select(1, sources.flatten()).unflatten(1, sources.shape)
            mixed = (weights.unsqueeze(2) @ gathered).squeeze(2)
        return self.output(self.embedding * torch.relu(mixed)).squeeze(2)
