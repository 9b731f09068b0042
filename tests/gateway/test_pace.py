"""The pace of publishing after a broker has left a message unanswered."""

from gaugewatch_edge.gateway.outgoing.pace import Pace


def test_a_quiet_minute_saves_up_only_a_quarter_of_a_second():
    pace = Pace()
    pace.slow_down(0)
    assert pace.allows(200, 60) == 1 + 80 // 4


def test_the_ten_minutes_to_recover_run_from_the_latest_loss():
    pace = Pace()
    pace.slow_down(5000)
    pace.slow_down(5500)
    pace.allows(1, 6100)
    assert "slowed to 40 a second" in pace.problem
    pace.allows(1, 6101)
    assert "slowed to 80 a second" in pace.problem
