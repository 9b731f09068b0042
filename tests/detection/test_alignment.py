"""When ticks close."""

from gaugewatch_edge.records import Reading
from gaugewatch_edge.stream.arrival.align import Aligner
from gaugewatch_edge.stream.arrival.rhythm import Rhythms
from gaugewatch_edge.stream.arrival.ticks import TickTimeouts
from gaugewatch_edge.stream.grid import Grid
from gaugewatch_edge.times import SECOND

STEP = 600 * SECOND


class Stream:
    def __init__(self, periods=(1, 1)):
        grid = Grid(STEP, 0)
        rhythms = Rhythms(grid, periods, [None] * len(periods))
        self.aligner = Aligner(
            grid, periods, TickTimeouts(wait=600, catch_up=10, settle=2), rhythms
        )

    def send(self, now, *pairs):
        for sensor, tick in pairs:
            self.aligner.add(sensor, Reading(round(tick * STEP), str(sensor), 1.0), now, 0)
        return [(tick.number, tick.absent) for tick in self.aligner.close_ready(now)]


def test_a_tick_closes_when_every_sensor_is_in():
    stream = Stream()
    assert stream.send(0, (0, 0.9)) == []
    assert stream.send(1, (1, 1.2)) == [(1, [])]


def test_a_live_sensor_is_waited_for_once():
    stream = Stream()
    assert stream.send(0, (0, 1)) == stream.send(599) == []
    assert stream.send(600, (0, 2)) == [(1, [1])]
    assert stream.send(602) == [(2, [1])]


def test_a_returning_sensor_makes_its_first_tick():
    stream = Stream()
    stream.send(0, (0, 1))
    stream.send(600)
    assert stream.send(601, (0, 2)) == []
    assert stream.send(602, (1, 2)) == [(2, [])]


def test_a_sensor_that_has_moved_on_is_not_waited_for():
    stream = Stream()
    stream.send(0, (0, 1), (0, 2), (1, 2))
    assert stream.send(2) == [(1, [1]), (2, [])]


def test_history_pouring_in_does_not_wait_a_whole_interval():
    stream = Stream()
    assert stream.send(0, (0, 1), (0, 2), (0, 3)) == stream.send(9) == []
    assert stream.send(10) == [(1, [1]), (2, [1]), (3, [1])]


def test_swapped_ticks_are_put_back_in_order():
    stream = Stream()
    stream.send(0, (0, 1), (1, 1))
    assert stream.send(0, (0, 3), (1, 3)) == []
    assert stream.send(1, (0, 2), (1, 2)) == [(2, []), (3, [])]


def test_a_slow_sensor_is_absent_only_when_overdue():
    stream = Stream(periods=(1, 3))
    stream.send(0, (1, 0), *((0, tick) for tick in range(9)))
    assert [tick for tick, absent in stream.send(1000) if absent] == [4, 7]


def test_a_time_halfway_between_two_ticks_goes_to_the_later():
    grid, halfway = Grid(STEP, 60 * SECOND), 360 * SECOND
    assert [grid.tick(time) for time in (halfway - 1, halfway, halfway + STEP)] == [0, 1, 2]


def test_a_sensors_readings_in_one_tick_are_put_in_time_order():
    stream = Stream()
    stream.send(0, (0, 1.25), (0, 0.75), (0, 1))
    [tick] = stream.aligner.close_before(2)
    assert [reading.time / STEP for reading in tick.readings[0]] == [0.75, 1, 1.25]
