"""SIGKILLs of a gateway at work. GAUGEWATCH_KILLS=1000 is the long run, and `-s` shows counts."""

import os
import random
import re
import time
from collections import Counter

from support.clients import Client, open_session
from support.gateways import Site
from support.promises import HASTY, assert_promises_kept, tally
from support.uploads import Uploads

KILLS = int(os.environ.get("GAUGEWATCH_KILLS", 6))
KILLS_OF_ONE_STATE = 100
# The first that fits a stack names the work. A kill that none fits is not counted.
WORK = {
    "rerunning": r"timeline\.py.* in (_start|_run)$",
    "judging": r"/stream/.* in _?judge\w*$",
    "taking messages": r" in (_handle_publish|decode|_add|ack)$",
    "publishing": r" in (_send|flag_message|_from_row|_handle_pubackcomp)$",
    "storing": r" in _keep$",
    "starting": r" in (__init__|open)\n.*(gateway/service|commands/run)\.py.* in run$",
}


def work_in(stack):
    fitting = (work for work, frames in WORK.items() if re.search(frames, stack, re.MULTILINE))
    return next(fitting, "uncounted")


def kill_at_work(site, uploads, chance):
    """Start the gateway, keep it busy, and kill it. Gives what it was doing."""
    stack = site.folder / "stack"
    stack.write_text("")
    since, longest = ("start", 0.05) if chance.random() < 0.15 else ("online", 0.15)
    site.start(launcher=("freezing.py", stack, since, chance.uniform(0.001, longest)))
    deadline = time.monotonic() + 120
    while not stack.stat().st_size:
        assert site.process.poll() is None, "the gateway ended by itself"
        assert time.monotonic() < deadline, "the gateway does no work"
        uploads.send_some()
    time.sleep(0.02)  # for the rest of the stack
    site.kill()
    return work_in(stack.read_text())


def test_kills_amid_late_batched_and_repeated_readings(
    tmp_path, mosquitto, river, bundle, bundle_folder
):
    landed, seen = Counter(), Counter()
    for seed, before in enumerate(range(0, KILLS, KILLS_OF_ONE_STATE)):
        chance, wanted = random.Random(seed), min(before + KILLS_OF_ONE_STATE, KILLS)
        mosquitto.start()
        open_session(mosquitto.port)
        with Site(tmp_path / f"{seed}", bundle_folder) as site, Client(mosquitto.port) as client:
            site.configure(mosquitto.port, ticks=HASTY)
            uploads = Uploads(client, river.train, seed)
            while landed.total() - landed["uncounted"] < wanted:
                landed[kill_at_work(site, uploads, chance)] += 1
                assert landed["uncounted"] < 20 + KILLS, "WORK no longer fits the source"
            site.start()
            uploads.finish()
            assert_promises_kept(site, client, uploads.readings, bundle)
            seen += tally(client, uploads)
        mosquitto.stop()
        print(f"\n{landed.total()} kills: {dict(landed)}\n{dict(seen)}")
    assert all(seen[what] for what in ("late", "repeats", "alerts"))
    if KILLS >= 200:
        assert all(landed[work] for work in WORK)
