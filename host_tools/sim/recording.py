"""Records a mission."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

from firmware.recording.recorder import Recorder
from firmware.recording.views import ViewingWriter
from host_tools.sim.mission import Mission
from host_tools.sim.scene import scene_message


@contextmanager
def recording(mission: Mission, file: IO[bytes]) -> Iterator[Callable[[Mapping[str, Any]], None]]:
    """Gives a function that adds one more message."""
    writer = ViewingWriter(file)
    recorder = Recorder([writer.write], mission.scenario.robot.behavior_files)
    recorder.began_ns = 0
    recorder.launched(mission.controller)
    recorder.write(scene_message(mission.scenario.world))
    mission.sampling = True
    mission.watchers.append(recorder.ticked)
    try:
        yield recorder.write
    finally:
        writer.finish()
