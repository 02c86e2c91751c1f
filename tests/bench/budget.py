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
from host_tools.emulators.mission import DrivenMission
from host_tools.hil.targets import find_program
from host_tools.link.flash import image_of
from host_tools.sim.devices import simulated_devices
from tests.bench import ticks
from tests.bench.__main__ import interleaved
from tests.buildings import building
from tests.missions import write_scenario

ROOT = Path(__file__).parents[2]
OF_THE_BASE = ("encoders", "bumper", "battery")
WIRED = ("motor", "lidar", *OF_THE_BASE)


class Wired(DrivenMission):
    """The parts that have a device go through its driver. The rest are simulated."""

    def _build_loop(self):
        loop, config, self.heard = super()._build_loop(), self.scenario.config, {}
        simulated = simulated_devices(config, self.faults, self.physics, self.seed)
        parts = [
            plain | {name: part for name, part in driven.items() if name in WIRED}
            for plain, driven in zip(simulated, self.rack.configure(config, {}), strict=True)
        ]
        loop.load(loop.controller, *parts)
        work = self.bay.work

        def overhear():
            work()
            self.heard = {name: device.output for name, device in self.bay.plugged.items()}

        self.bay.work = overhear
        return loop


def wire_up(scenario):
    """Gives its rover a Create 2's base and an LD06. No shipped driver serves the other sensors."""
    config, create2 = scenario.config, load_scenario("create2_room").config
    config["devices"] = create2["devices"]
    config["mutexes"]["motor"]["device"], config["sensors"]["lidar"]["device"] = "base", "lidar"
    config["sensors"] |= {name: create2["sensors"][name] for name in OF_THE_BASE}
    return scenario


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
    """A simulated run's bytes and readings, played to the real service in a process of its own."""
    scenario, readings = wire_up(load_scenario(path)), []
    mission = Wired(scenario)

    def note(snapshot, _):
        unwired = {name: r for name, r in snapshot.readings.items() if name not in WIRED}
        readings.append(pickle.dumps((mission.heard, unwired)))

    mission.watchers.append(note)
    while len(readings) < seconds * 50 and not mission.is_over():
        mission.step()
    config = scenario.config | {"goals": scenario.goals}
    with (folder / "run").open("wb") as file:
        pickle.dump((image_of(config), flash, len(readings)), file)
        file.writelines(readings)
    with tempfile.TemporaryDirectory() as state:
        command = [sys.executable, "-m", "tests.bench.playback", folder / "run", state]
        figures = json.loads(subprocess.check_output(command, cwd=ROOT))
    return figures | {"metres simulated": round(mission.physics.distance, 1)}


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
