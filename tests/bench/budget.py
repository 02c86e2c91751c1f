"""What Outbid costs the computer that it runs on: python -m tests.bench.budget MAP.yaml"""

import json
import pickle
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

from host_tools import simulate
from host_tools.config.scenario import load_scenario
from host_tools.hil.targets import find_program
from host_tools.link.flash import image_of
from host_tools.sim.mission import Mission
from tests.bench import ticks
from tests.bench.__main__ import interleaved
from tests.buildings import building
from tests.missions import write_scenario

ROOT = Path(__file__).parents[2]


def growth():
    small, large = interleaved(ticks.ours(100), ticks.ours(1000), 50)
    return f"{small * 1e6:.1f} us to {large * 1e6:.1f} us, {large / small:.1f} times"


def bytes_left(run, count=2000):
    """By steady ticks on CPython."""
    tracemalloc.start()
    try:
        run(count)
        before = tracemalloc.get_traced_memory()[0]
        run(count)
        return tracemalloc.get_traced_memory()[0] - before
    finally:
        tracemalloc.stop()


def on_micropython(count):
    case = json.dumps([ticks.null_robot(), count])
    code = "import json, tests.on_board.seekers as s"
    code += f"; print(json.dumps(s.seekers_cost(json.loads({case!r}))))"
    command = [find_program("micropython"), "-X", "heapsize=64m", "-c", code]
    return json.loads(subprocess.check_output(command, env={"MICROPYPATH": str(ROOT)}))


def simulator_speed():
    began = time.perf_counter()
    return simulate("demo")["time"] / (time.perf_counter() - began)


def on_the_service(folder, path, seconds, flash):
    """A simulated run's readings, played to the real service in a process of its own."""
    scenario, readings = load_scenario(path), []
    mission = Mission(scenario)
    mission.watchers.append(lambda snapshot, _: readings.append(pickle.dumps(snapshot.readings)))
    while len(readings) < seconds * 50 and not mission.is_over():
        mission.step()
    config = scenario.config | {"goals": scenario.goals}
    with (folder / "run").open("wb") as file:
        pickle.dump((image_of(config), flash, len(readings)), file)
        file.writelines(readings)
    with tempfile.TemporaryDirectory() as state:
        command = [sys.executable, "-m", "tests.bench.playback", folder / "run", state]
        return json.loads(subprocess.check_output(command, cwd=ROOT))


def main(largest_map):
    print("100 to 1,000 behaviors:", growth())
    print("left by 2,000 ticks on CPython:", bytes_left(ticks.ours(100)), "bytes")
    for count in (10, 100):
        print(f"MicroPython, {count} behaviors:", on_micropython(count))
    speeds = sorted(round(simulator_speed()) for _ in range(5))
    print("the simulator runs the house at these multiples of real time:", speeds)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        house = load_scenario("demo").path.read_text().split("[[faults]]")[0]
        (folder / "house.toml").write_text(house + '[[faults]]\nsensor = "gps"\nmode = "off"\n')
        print("the house:", on_the_service(folder, folder / "house.toml", 30, False))
        path = building(largest_map).mission(folder, seed=1, count=6)
        print("the largest map, with a flash:", on_the_service(folder, path, 30, True))
        world = {"map": "house/map.yaml", "start": [1.5, 0.8, 0]}
        path = write_scenario(folder, world=world, goals=[{"do": "explore"}])
        print("exploring:", on_the_service(folder, path, 15, False))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
