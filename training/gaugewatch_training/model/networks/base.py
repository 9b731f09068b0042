"""What training and export need of any network."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

Loss = Callable[..., Tensor]


class Network(nn.Module):
    """Maps batch x sensors x window to a forecast, batch x sensors.

    A network that `scores_itself` is instead given a window that ends with the reading to judge,
    and gives batch x 2 sensors: its estimates, then its own errors.
    """

    scores_itself = False

    def __init__(self, candidates: Tensor, window: int, width: int, top_k: int) -> None:
        super().__init__()
        self.sensors = len(candidates)

    def prime(self, series: Tensor, known: Tensor, by_increment: Tensor) -> None:
        """Look at the scaled record (ticks x sensors) before training, where it is `known`."""

    def loss(self, window: Tensor, target: Tensor, known: Tensor, loss: Loss) -> Tensor:
        """The mean loss over the known targets. `window` ends at the tick before them."""
        return (loss(self(window), target, reduction="none") * known).sum() / known.sum()

    def penalty(self) -> Tensor | float:
        """What is added to the loss in training."""
        return 0.0

    def freeze(self) -> None:
        """Fix whatever must be a constant in the export."""

    def neighbours(self) -> list[list[int]]:
        """Each sensor's neighbours, most similar first, without itself."""
        return [[] for _ in range(self.sensors)]

    def mean_attention(self, windows: Tensor) -> list[dict[int, float]]:
        """For each sensor, its sources' mean weights over a batch of windows."""
        return [{} for _ in range(self.sensors)]

    def degrees_used(self) -> list[int]:
        """How many parameters each sensor's forecast has, for a prediction interval."""
        return [1] * self.sensors


def with_latest(window: Tensor, target: Tensor) -> Tensor:
    """The window one tick later."""
    return torch.cat([window[:, :, 1:], target.unsqueeze(2)], dim=2)
