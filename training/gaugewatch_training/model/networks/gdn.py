"""The Graph Deviation Network, as in the Methods of Buchhorn et al. 2023."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from .base import Network

# Added to an attention logit to remove an edge. Finite, so that every runtime handles it.
_NO_EDGE = -1e9
_LEAK = 0.2
_DENSE_IN_TRAINING, _DENSE_ONCE_FROZEN = 24, 48  # sensors, up to which a whole matrix is quicker


class GDN(Network):
    """Sensor embeddings, a top-k graph over them, graph attention and an output network.

    `candidates` is sensors x sensors: True at [i, j] where j may be a neighbour of i.
    Beyond a few sensors, attention is gathered along edges, so it costs sensors x k.
    """

    candidates: Tensor
    frozen_no_edge = _NO_EDGE

    def __init__(self, candidates: Tensor, window: int, width: int, top_k: int) -> None:
        super().__init__(candidates, window, width, top_k)
        sensors = len(candidates)
        self.top_k = min(top_k, sensors - 1)
        allowed = candidates & ~torch.eye(sensors, dtype=torch.bool)
        self.register_buffer("candidates", allowed, persistent=False)
        self.embedding = nn.Parameter(torch.randn(sensors, width))  # v
        self.project = nn.Linear(window, width, bias=False)  # W
        self.attend = nn.Parameter(torch.randn(2 * width) / (2 * width))  # a
        self.output = nn.Sequential(
            nn.Linear(width, width), nn.ReLU(inplace=True), nn.Linear(width, 1)
        )  # f
        self._frozen: tuple[Tensor, Tensor] | None = None
        self._frozen_mask: Tensor | None = None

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
        self._frozen_mask = self._mask().clamp(min=self.frozen_no_edge)

    def neighbours(self) -> list[list[int]]:
        """Each sensor's neighbours, most similar first, without itself."""
        sources, real = self.edges()
        return [row[1:][keep[1:]].tolist() for row, keep in zip(sources, real, strict=True)]

    def attention(self, projected: Tensor) -> Tensor:
        """Equation 1's alpha along the edges, batch x sensors x (k + 1), from W x."""
        sources, real = self.edges()
        half = self._half(projected)
        theirs = half.index_select(1, sources.flatten()).reshape(-1, *sources.shape)
        logits = functional.leaky_relu(half + theirs, _LEAK)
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
        projected = self.project(self.prepare(window))
        most = _DENSE_IN_TRAINING if self._frozen is None else _DENSE_ONCE_FROZEN
        mix = self._mix_densely if self.sensors <= most else self._mix_along_edges
        # As plain rows, or onnxruntime reshapes before and after each layer.
        rows = (self.embedding * mix(projected).relu_()).reshape(-1, self.project.out_features)
        return self.output(rows).reshape(-1, self.sensors)

    def _half(self, projected: Tensor) -> Tensor:
        """a . (g_i + g_j) is a . g_i + a . g_j, so each sensor's half is worked out once."""
        for_embedding, for_window = self.attend.unsqueeze(1).chunk(2)
        return projected @ for_window + self.embedding @ for_embedding

    def _mix_along_edges(self, projected: Tensor) -> Tensor:
        sources, _ = self.edges()
        shape = (-1, *sources.shape, self.project.out_features)
        gathered = projected.index_select(1, sources.flatten()).reshape(shape)
        return (self.attention(projected).unsqueeze(2) @ gathered).squeeze(2)

    def _mix_densely(self, projected: Tensor) -> Tensor:
        """The same sum as one matrix product, which for a few sensors is quicker than gathering."""
        half = self._half(projected)
        logits = functional.leaky_relu(half + half.transpose(1, 2), _LEAK)
        mask = self._mask() if self._frozen_mask is None else self._frozen_mask
        return torch.softmax(logits + mask, dim=2) @ projected

    def _mask(self) -> Tensor:
        sources, real = self.edges()
        closed = torch.full((self.sensors, self.sensors), _NO_EDGE, device=sources.device)
        return closed.scatter(1, sources, _NO_EDGE * (~real).float())
