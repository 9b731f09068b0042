"""The forecaster of `gdn-judge` and `field`: a GDN with a linear path beside it."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from .gdn import GDN

_PULL = 0.3
# Levels are mostly noise, and any that is fitted adds to the residual given the peers.
_PULL_ON_LEVELS = 5.0
_SMOOTHING = 6  # ticks; slow movement shows kinship better than noise does
_JITTER = 0.1
_BLOCK_CELLS = 250_000


class GDNWithLinearPath(GDN):
    """forecast = a linear function of the sensor's own window + a GDN on all windows.

    The linear path scales with its input, so it holds in a flood larger than any in training.
    The GDN sees compressed values, so that such a flood cannot drive it far off.
    """

    pull: Tensor
    # Enough, as compressed values give small logits. With more, onnxruntime's softmax meets
    # subnormal numbers, which cost a twentieth of a gateway's tick.
    frozen_no_edge = -60.0

    def __init__(self, candidates: Tensor, window: int, width: int, top_k: int) -> None:
        super().__init__(candidates, window, width, top_k)
        self.linear = nn.Parameter(torch.zeros(len(candidates), window))
        self.shared = nn.Parameter(torch.zeros(window))
        self.register_buffer("pull", torch.zeros(len(candidates)), persistent=False)
        for parameter in self.output[-1].parameters():
            nn.init.zeros_(parameter)

    def prime(self, series: Tensor, known: Tensor, by_increment: Tensor) -> None:
        """Start the embeddings where their cosines are the sensors' correlations.

        No gradient reaches the choice of the top k, so a random start stays a random graph.
        """
        self.pull = torch.where(by_increment, _PULL, _PULL_ON_LEVELS)
        unit = self._movement(series[known.any(dim=1)]).double()
        # Opposite movement, as of temperature and oxygen, tells as much as movement together.
        strengths, axes = torch.linalg.eigh((unit @ unit.T).abs())
        width = self.embedding.shape[1]
        places = (axes * strengths.clamp(min=0).sqrt()).flip(1)[:, :width].float()
        with torch.no_grad():
            self.embedding.mul_(_JITTER)
            self.embedding[:, : places.shape[1]] += places * width**0.5

    def _movement(self, series: Tensor) -> Tensor:
        """Each sensor's smoothed record as a unit vector. `series` is overwritten, to save room."""
        for part in series.split(_BLOCK_CELLS // series.shape[1] + 1):
            part.copy_(self.prepare(part))
        smooth = functional.avg_pool1d(series.T[None], _SMOOTHING, 1)[0]
        smooth -= smooth.mean(dim=1, keepdim=True)
        return functional.normalize(smooth, dim=1, out=smooth)

    def penalty(self) -> Tensor:
        """Keeps each sensor's weights near the shared ones unless its own record says otherwise."""
        return (self.pull * self.linear.square().sum(dim=1)).mean()

    def prepare(self, values: Tensor) -> Tensor:
        """Compress large values."""
        return torch.sign(values) * torch.log(1 + values.abs())

    def linear_path(self, window: Tensor) -> Tensor:
        """The part of the forecast that needs no neighbour."""
        return (window * (self.shared + self.linear)).sum(dim=2)

    def forward(self, window: Tensor) -> Tensor:
        """Forecast the next value of every sensor."""
        return self.linear_path(window) + super().forward(window)
