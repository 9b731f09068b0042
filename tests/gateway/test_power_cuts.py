"""Power cuts of a gateway at work. GAUGEWATCH_CUTS=500 is the long run, and `-s` shows counts."""

import os
import random
import signal
import time
from collections import Counter
from contextlib import closing

from gaugewatch_edge.gateway.storage.store import Store
from gaugewatch_export.writing import write_bundle
from support.bundles import variant
from support.clients import Client, open_session
from support.gateways import Site
from support.power.disk import Disk, nothing, torn
from support.power.journal import Journal
from support.promises import HASTY, assert_promises_kept, tally
from support.uploads import Uploads

CUTS = int(os.environ.get("GAUGEWATCH_CUTS", 4))
CUTS_OF_ONE_STATE = 50
# Among which calls the power fails, and within how many of them.
MOMENTS = {
    "soon after the start": ("*", 60),
    "at any write": ("*", 1500),
    "at a sync": ("sync *", 60),
    "in a checkpoint": ("* */state.sqlite", 200),
}


def run_until_killed(site, uploads, disk, journal, moment, chance):
    pattern, most = MOMENTS[moment]
    site.start(journal.begin(kill=f"{chance.randint(1, most)} {pattern}"))
    deadline = time.monotonic() + 120
    while site.process.poll() is None:
        assert time.monotonic() < deadline, "the gateway writes nothing"
        uploads.send_some()
    assert site.process.returncode == -signal.SIGKILL
    for step in journal.steps():
        disk.follow(step)
    disk.assert_nothing_was_missed()


def cut_often(site, uploads, library, cuts, chance, bundles):
    """Some cuts follow a kill, whose unsynced writes are still at risk."""
    root = site.folder.resolve() / "disk"
    root.mkdir()
    disk, journal, seen = Disk(root), Journal(library, root), Counter()
    for cut in range(cuts):
        if bundles and chance.random() < 0.2:
            write_bundle(chance.choice(bundles), site.folder / "bundle")
            seen["bundles written"] += 1
        if chance.random() < 0.2:
            run_until_killed(site, uploads, disk, journal, "at a sync", chance)
            seen["kills"] += 1
        moment = list(MOMENTS)[cut % len(MOMENTS)]
        run_until_killed(site, uploads, disk, journal, moment, chance)
        is_torn = chance.random() < 0.6
        disk.cut(torn(chance) if is_torn else nothing)
        seen.update({"cuts": 1, moment: 1, "torn": is_torn})
    return seen


def test_cuts_amid_late_batched_and_repeated_readings(
    tmp_path, mosquitto, journal_library, river, bundle, bundle_folder
):
    seen = Counter()
    for seed, before in enumerate(range(0, CUTS, CUTS_OF_ONE_STATE)):
        cuts = min(CUTS - before, CUTS_OF_ONE_STATE)
        bundles = [variant(bundle, tau) for tau in range(90, 99)] if seed % 2 else []
        mosquitto.start()
        open_session(mosquitto.port)
        with Site(tmp_path / f"{seed}", bundle_folder) as site, Client(mosquitto.port) as client:
            state = site.folder.resolve() / "disk/lib/state"
            # So small a bound brings frequent checkpoints, and in time trimming.
            storage = {"max_size": "2MB" if bundles else "1.3MB"}
            site.configure(mosquitto.port, state_dir=str(state), ticks=HASTY, storage=storage)
            uploads = Uploads(client, river.train, seed)
            seen += cut_often(site, uploads, journal_library, cuts, random.Random(seed), bundles)
            site.start()
            uploads.finish()
            # A new bundle's detector is warmed up on the recent readings alone.
            assert_promises_kept(site, client, uploads.readings, bundle, in_order=not bundles)
            seen += tally(client, uploads)
            with closing(Store(state)) as store:
                seen["trimmed"] += store.verdicts_after(0, 1)[0][0] - 1
        mosquitto.stop()
        print(f"\n{dict(seen)}")
    assert all(seen[what] for what in ("late", "repeats", "alerts"))
