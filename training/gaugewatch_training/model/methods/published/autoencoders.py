"""The two autoencoders of Nair and Adarsh 2023. One set of weights serves every sensor."""

import torch
from torch import Tensor, nn

from ...networks.base import Loss, Network, with_latest


class _Reconstructing(Network):
    """A network that scores a window by how badly it rebuilds it."""

    scores_itself = True

    def rebuild(self, windows: Tensor) -> Tensor:
        """Encode and decode count x window."""
        raise NotImplementedError

    def loss(self, window: Tensor, target: Tensor, known: Tensor, loss: Loss) -> Tensor:
        """The mean loss of rebuilding the windows that end in a known reading."""
        windows = with_latest(window, target)[known]
        return loss(self.rebuild(windows), windows)

    def forward(self, window: Tensor) -> Tensor:
        """The rebuilt latest values, then each window's mean absolute error."""
        rebuilt = self.rebuild(window.flatten(0, 1)).reshape(window.shape)
        return torch.cat([rebuilt[:, :, -1], (rebuilt - window).abs().mean(dim=2)], dim=1)


class Autoencoder(_Reconstructing):
    """One dense layer to encode and one to decode."""

    def __init__(self, candidates: Tensor, window: int, width: int, top_k: int) -> None:
        super().__init__(candidates, window, width, top_k)
        self.layers = nn.Sequential(nn.Linear(window, width), nn.ReLU(), nn.Linear(width, window))

    def rebuild(self, windows: Tensor) -> Tensor:
        """Encode and decode count x window."""
        return self.layers(windows)


class LstmAutoencoder(_Reconstructing):
    """An LSTM reads the window into one vector, and another unrolls that vector again."""

    def __init__(self, candidates: Tensor, window: int, width: int, top_k: int) -> None:
        super().__init__(candidates, window, width, top_k)
        self.encoder = nn.LSTM(1, width, batch_first=True)
        self.decoder = nn.LSTM(width, width, batch_first=True)
        self.output = nn.Linear(width, 1)

    def rebuild(self, windows: Tensor) -> Tensor:
        """Encode and decode count x window."""
        code = self.encoder(windows.unsqueeze(2))[0][:, -1:]
        return self.output(self.decoder(code.expand(-1, windows.shape[1], -1))[0]).squeeze(2)
