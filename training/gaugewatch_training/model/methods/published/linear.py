"""Naive and autoregressive forecasts (Leigh et al. 2019, 2.5.2), which need no training loop."""

import numpy as np
import torch
from torch import Tensor

from ...networks.base import Network


class Naive(Network):
    """forecast = constant + weights . window, which here is the last value."""

    weights: Tensor
    constant: Tensor

    def __init__(self, candidates: Tensor, window: int, width: int, top_k: int) -> None:
        super().__init__(candidates, window, width, top_k)
        self.register_buffer("weights", torch.zeros(self.sensors, window))
        self.register_buffer("constant", torch.zeros(self.sensors))
        self.weights[:, -1] = 1.0

    def forward(self, window: Tensor) -> Tensor:
        """Forecast the next value of every sensor."""
        return (window * self.weights).sum(dim=2) + self.constant


class Autoregression(Naive):
    """Each sensor on its own past, by least squares, with the order that its PACF suggests."""

    def prime(self, series: Tensor, known: Tensor, by_increment: Tensor) -> None:
        """Fit the weights."""
        from .regression import fit_ar

        for sensor in range(self.sensors):
            values = np.where(known[:, sensor].numpy(), series[:, sensor].double().numpy(), np.nan)
            model = fit_ar(values, self.weights.shape[1])
            self.weights[sensor] = 0.0
            self.weights[sensor, -len(model.ar) :] = torch.from_numpy(model.ar[::-1].copy())
            self.constant[sensor] = model.constant

    def degrees_used(self) -> list[int]:
        """The order, and the constant."""
        return ((self.weights != 0).sum(dim=1) + 1).tolist()
