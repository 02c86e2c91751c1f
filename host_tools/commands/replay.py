"""outbid replay"""

import json
import sys
from argparse import Namespace
from contextlib import redirect_stdout

from firmware.recording.recorder import VERSION
from host_tools.printable import printable
from host_tools.recordings.replay import Replay


def run(options: Namespace) -> int:
    with redirect_stdout(sys.stderr):  # What behaviors print is not the result.
        replay = Replay(options.file, options.robot, options.core)
        for _ in replay:
            pass
    result = {"matched": not replay.difference, "ticks": replay.ticks, **(replay.difference or {})}
    result["version"] = replay.version
    if options.json:
        print(json.dumps(result))
    elif result["matched"]:
        print(f"All {result['ticks']} ticks match.")
    else:
        print(f"Tick {result['tick']}, at {result['time']:.2f} s, is the first that differs.")
        for key in ("recorded", "replayed"):
            print(printable(f"  {key}: {json.dumps(result[key], ensure_ascii=False)}"))
        for line in result["why"]:
            print(f"  in the replay, {line}")
        if replay.version != VERSION:
            made = f"Outbid {replay.version} made this recording"
            print(printable(f"{made}. This is {VERSION}, which may decide differently."))
    return 0 if result["matched"] else 1
