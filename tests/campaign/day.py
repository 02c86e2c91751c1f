"""A day in the house, with faults all the while: python -m tests.campaign.day [HOURS]"""

import gc
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

from host_tools.config.scenario import FAULT_MODES, load_scenario
from host_tools.files import SHIPPED
from tests.buildings import building
from tests.campaign.draws import ANY
from tests.campaign.trial import MISHAPS, Trial
from tests.missions import write_scenario


def live(periods, seconds):
    """After each period: Python's live blocks, and the counts so far.

    Ticks wrap every 18 minutes.
    """
    dice, counts = random.Random(1), Counter()
    start, *places = building(SHIPPED / "maps/house/map.yaml").places(40, 1)
    world = {"map": "house/map.yaml", "start": [*start, 0], "battery_life": 1e9}
    monitors = {"unstick": {"holds": "always not historically[0,5] stuck"}}
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(load_scenario(write_scenario(Path(folder), world=world, monitors=monitors)))
    physics, idle, due = trial.physics, ["a", "b"], 0.0
    for period in range(1, periods + 1):
        while physics.time < period * seconds or not idle:  # A path in hand would be counted.
            if idle:
                arguments = {"at": dice.choice(places)}
                trial.send(
                    op="add", goal={"do": "go_to", "name": idle.pop(), "arguments": arguments}
                )
            if physics.time >= due:
                due += 30
                fault = {"sensor": dice.choice(list(ANY)), "mode": dice.choice(FAULT_MODES)}
                trial.faults[:] = [fault | {"time": due - 25, "until": due - dice.uniform(5, 20)}]
                arguments = {"mishap": dice.choice(MISHAPS), "fuse": 0.5}
                trial.send(op="add", goal={"do": "buggy", "name": "bug", "arguments": arguments})
            if round(physics.time * 50) % 100 == 0:
                trial.send(op="watch")
            trial.tick(dice.choice([0.05, 0.3]) if dice.random() < 0.001 else 0.0)
            for event in trial.events:
                counts["sensor failures"] += bool(event.get("fault"))
                if event.get("goal") in ("a", "b") and event.get("state") in ("done", "failed"):
                    counts[event["state"]] += 1
                    idle.append(event["goal"])
        sys._clear_type_cache()  # It holds on to the names of attributes.
        gc.collect()
        yield sys.getallocatedblocks(), dict(counts, collisions=physics.collisions)
    trial.audit.close()


if __name__ == "__main__":
    for hour, row in enumerate(live(int(sys.argv[1]) if sys.argv[1:] else 24, 3600), 1):
        resident = int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6
        print(f"hour {hour}: {resident:.1f} MB resident, {row[0]} blocks, {row[1]}", flush=True)
