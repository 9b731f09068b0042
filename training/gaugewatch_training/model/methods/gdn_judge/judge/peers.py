"""What the other sensors say of each one, inside the step. Sensors are on the last axis."""

import numpy as np
import torch
from torch import Tensor

from .profile import NEIGHBOURS, Profile
from .rows import constant

_OUTLYING = 3.0  # residual spreads


class Peers:
    """A sensor that is absent or faulty is replaced by what its own peers say it should read."""

    def __init__(self, profile: Profile) -> None:
        sensors = len(profile.period)
        used = max(int((profile.peer_weights != 0).sum(axis=0).max()), 1)
        self._peers = torch.from_numpy(profile.peers[:used].copy())
        self._weights = constant(profile.peer_weights[:used])
        shares = np.abs(profile.peer_weights * profile.error[profile.peers])[:used]
        self._shares = constant(shares / np.maximum(shares.sum(axis=0), 1e-9))
        self._residual = constant(profile.residual)
        self._neighbours = torch.from_numpy(profile.neighbours.copy())
        self._slip_weights = constant(profile.slip_weights)
        closeness = profile.kinship * np.abs(profile.kinship)
        closeness /= np.abs(closeness).sum(axis=0) + 0.05
        self._closeness = torch.from_numpy(np.stack([closeness, np.abs(closeness)], 1).T).float()
        self._closeness = self._closeness.reshape(sensors, 2, NEIGHBOURS).contiguous()
        # Row `sensors` is the blank one that `summarise` adds.
        neighbours = np.where(profile.neighbours == np.arange(sensors), sensors, profile.neighbours)
        self._around = torch.from_numpy(neighbours.T.copy())
        self._mates = torch.from_numpy(np.where(profile.mates < 0, sensors, profile.mates).T.copy())

    def explain(self, error: Tensor, step: Tensor, trusted: Tensor) -> tuple[Tensor, ...]:
        """The error less what the peers' errors explain, at first sight and with the worst of them
        set aside; the step less what the neighbours' steps explain; and the share of the peers'
        weight that was there to use.
        """
        guess = self._mix(error * trusted, self._peers, self._weights)
        first = error - guess
        size = (first / self._residual).abs() * trusted
        worst = size[:, self._peers].amax(1).clamp(min=_OUTLYING)
        kept = trusted * (size < worst).float()
        residual = error - self._mix(guess + kept * first, self._peers, self._weights)
        slip = step - self._mix(step * trusted, self._neighbours, self._slip_weights)
        return first, residual, slip, self._mix(kept, self._peers, self._shares)

    def summarise(self, shown: Tensor, signed: int) -> tuple[Tensor, Tensor]:
        """Of what each sensor shows (rows x sensors): the first `signed` rows' mean over its
        neighbours, in the direction that they move with it; and the other rows' mean and largest
        over them, and largest at its station. Then the neighbours' largest of the last row alone.
        """
        rows = len(shown)
        table = torch.cat([shown.T, torch.zeros(1, rows)])
        around = table[self._around]
        summaries = torch.cat(
            [self._closeness @ around, around.amax(1, True), table[self._mates].amax(1, True)], 1
        )
        wanted = [*range(signed), *(n for n in range(rows, 4 * rows) if n % rows >= signed)]
        by_row = summaries.reshape(-1, 4 * rows).T
        return by_row[torch.tensor(wanted)], by_row[3 * rows - 1 : 3 * rows]

    @staticmethod
    def _mix(values: Tensor, others: Tensor, weights: Tensor) -> Tensor:
        return (values[:, others] * weights).sum(1)
