"""DeepAnT: a convolutional one-step forecaster, judged by its Euclidean error."""

import torch
from torch import Tensor, nn

from ...networks.base import Loss, Network, with_latest


class DeepAnT(Network):
    """Two convolutions with pooling over all sensors' windows, then two dense layers."""

    scores_itself = True

    def __init__(self, candidates: Tensor, window: int, width: int, top_k: int) -> None:
        super().__init__(candidates, window, width, top_k)
        layers: list[nn.Module] = []
        length = window - 1
        for channels in (self.sensors, width):
            pool = min(2, length)
            layers += [nn.Conv1d(channels, width, 3, padding=1), nn.ReLU(), nn.MaxPool1d(pool)]
            length //= pool
        dense = (
            nn.Linear(width * length, 2 * width),
            nn.ReLU(),
            nn.Linear(2 * width, self.sensors),
        )
        self.forecast = nn.Sequential(*layers, nn.Flatten(), *dense)

    def loss(self, window: Tensor, target: Tensor, known: Tensor, loss: Loss) -> Tensor:
        """The forecast's mean loss over the known targets."""
        forecast = self(with_latest(window, target))[:, : self.sensors]
        return (loss(forecast, target, reduction="none") * known).sum() / known.sum()

    def forward(self, window: Tensor) -> Tensor:
        """The method has one error for a tick. It is put on the sensor that adds most to it."""
        forecast = self.forecast(window[:, :, :-1])
        own = (window[:, :, -1] - forecast).abs()
        worst = own >= own.max(dim=1, keepdim=True).values
        euclidean = own.square().sum(dim=1, keepdim=True).sqrt()
        return torch.cat([forecast, torch.where(worst, euclidean, own)], dim=1)
