"""An endless stream of prompt, late, batched, back-filled and repeated uploads, with faults."""

import time
from collections import deque
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from benchmarks.arrival import patterns
from benchmarks.arrival.patterns import HOUR
from gaugewatch_edge.times import parse_time

_SPELL_TICKS = 200
# Well under the back-fill's day, so that the gateway has passed those ticks when it comes.
_LEAD = 6 * HOUR
_PATIENCE_SECONDS = 0.3


def _back_fill(table):
    return patterns.back_fill(table, int(table.times[20]))


_PATTERNS = (
    _back_fill,
    partial(patterns.staggered, every=HOUR),
    patterns.one_late,
    partial(patterns.staggered, every=6 * HOUR),
    patterns.in_step,
)


class Uploads:
    """Plays a table forwards and backwards, in spells that each have a pattern and a fault."""

    def __init__(self, client, table, seed):
        self.readings = []  # each once, of the spells begun
        self.repeats = 0
        self._client, self._table = client, table
        self._random = np.random.default_rng(seed)
        self._ticks = self._spells = self._seen = 0
        self._waiting = deque()
        self._judged_to = int(table.times[0])
        self._sent_at = time.monotonic()

    def send_some(self):
        """Send the next upload, unless the gateway has enough to do."""
        if not self._waiting:
            self._begin_spell()
        messages = self._client.messages[self._seen :]
        self._seen += len(messages)
        times = [parse_time(body["time"]) for _, body in messages if "flag" in body]
        self._judged_to = max([self._judged_to, *times])
        near = self._waiting[0][0].time <= self._judged_to + _LEAD
        if near or time.monotonic() - self._sent_at > _PATIENCE_SECONDS:
            self._send_next()
        time.sleep(0.001)

    def finish(self):
        """Send the rest of the spell and one more tick, and wait for that tick's verdicts.

        A sensor's older readings go first, so whatever has no verdict by then is lost.
        """
        while self._waiting or not self._spells:
            self.send_some()
        last = list(self._next_rows(1).readings())
        self.readings += last
        self._client.send_readings(last)
        self._client.wait_judged(last)

    def _send_next(self):
        for reading in self._waiting.popleft():
            self._client.send_reading(reading)
        self._sent_at = time.monotonic()

    def _next_rows(self, count):
        table, numbers = self._table, np.arange(self._ticks, self._ticks + count)
        self._ticks += count
        last = len(table.times) - 1
        rows = last - abs(numbers % (2 * last) - last)
        times = table.times[0] + numbers * (table.times[1] - table.times[0])
        return replace(table, times=times, values=table.values[rows])

    def _begin_spell(self):
        table, random = self._next_rows(_SPELL_TICKS), self._random
        start = random.integers(40, 150)
        table.values[start : start + 20, random.integers(len(table.sensors))] += 0.6
        arrivals = _PATTERNS[self._spells % len(_PATTERNS)](table).arrivals
        self._spells += 1
        self.readings += [reading for _, reading in arrivals]
        again = [
            (at + int(random.integers(3)) * HOUR, reading)
            for at, reading in arrivals
            if random.random() < 0.05
        ]
        self.repeats += len(again)
        ordered = sorted(arrivals + again, key=lambda arrival: arrival[0])
        self._waiting += ([r for _, r in upload] for _, upload in groupby(ordered, lambda a: a[0]))
