"""When late readings stop being gathered, and the re-run that judges them starts."""

from support.live import Live


def test_late_readings_that_never_pause_are_judged_after_ten_seconds(bundle, river, tmp_path):
    table = river.test.rows(slice(40))
    backlog = [r for r in table.rows(slice(20, 32)).readings() if r.sensor == "site_1"]
    live = Live(tmp_path, bundle, table.times[-1])
    live.send(r for r in table.readings() if r not in backlog)
    live.idle(15)
    judged = []
    for reading in backlog:
        live.send([reading], after=1)
        judged.append(live.reasons("site_1").count(("late",)))
    assert judged == [0] * 10 + [11, 11]
