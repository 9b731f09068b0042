"""The `field` forecaster: a GDN with a linear path beside it."""

import torch
from torch import Tensor, nn

from .gdn import GDN


class FieldNetwork(GDN):
    """forecast = a linear function of the sensor's own window + a GDN on all windows.

    The linear path scales with its input, so it holds in a flood larger than any in training.
    The GDN sees compressed values, so that such a flood cannot drive it far off.
    """

    def __init__(self, candidates: Tensor, window: int, width: int, top_k: int) -> None:
        super().__init__(candidates, window, width, top_k)
        self.linear = nn.Parameter(torch.zeros(len(candidates), window))
        for parameter in self.output[-1].parameters():
            nn.init.zeros_(parameter)

    def forward(self, window: Tensor) -> Tensor:
        """Forecast the next value of every sensor."""
        compressed = torch.sign(window) * torch.log(1 + window.abs())
        return (window * self.linear).sum(dim=2) + super().forward(compressed)
