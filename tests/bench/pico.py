"""The Pico robot on MicroPython, from precompiled modules.

python -m tests.bench.pico
"""

import json
import subprocess
import tempfile
from pathlib import Path

from host_tools.config.robot import load_robot
from host_tools.deploy.staging import stage
from host_tools.files import find
from host_tools.hil.targets import find_program
from host_tools.link.flash import image_of
from onboard.service.slots import digest_of

_PARTS = ("fake_machine", "pico", "mishaps", "workout", "pinless")


def on_pico(module, function, heap_kb=256, **case):
    """Only what `outbid deploy` installs can be imported, and the fake pins."""
    robot, compiler = load_robot(find("robot", "pico")), find_program("mpy-cross")
    with tempfile.TemporaryDirectory() as name:
        root, image = Path(name), image_of(robot.config)
        sources = [Path(__file__).parents[1] / f"on_board/{part}.py" for part in _PARTS]
        stage(robot, root, compiler, None, sources)
        (root / "lib/tests/on_board").mkdir(parents=True)
        for source in sources:
            subprocess.run(
                [
                    compiler,
                    "-s",
                    "test",
                    "-o",
                    root / f"lib/tests/on_board/{source.stem}.mpy",
                    source,
                ],
                check=True,
            )
        (root / "image").write_bytes(image)
        case |= {"root": name, "image": [str(root / "image"), digest_of(image), len(image)]}
        code = (
            f"import json, tests.on_board.{module} as m; print(json.dumps(m.{function}({case!r})))"
        )
        command = [find_program("micropython"), "-X", f"heapsize={heap_kb}k", "-c", code]
        done = subprocess.run(
            command,
            env={"MICROPYPATH": f"{root}/lib"},
            cwd=root,
            stdin=subprocess.PIPE,
            capture_output=True,
            text=True,
        )
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


def main():
    for body, heap_kb in (("pinless", 272), ("pico", 320)):
        print(
            f"{body}, in {heap_kb} kB:", on_pico(body, "soak", heap_kb, ticks=100_000), flush=True
        )


if __name__ == "__main__":
    main()
