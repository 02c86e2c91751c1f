"""Hands a detector's findings to the greeter robot: python detector.py PORT

Each line of its input is one frame, with a bearing and a distance for each person. A detector
written in Python, with OpenCV say, calls `report` from its own loop instead.
"""

import sys

from host_tools import Reporter

with Reporter(sys.argv[1], "detector") as reporter:
    for line in sys.stdin:
        if fault := reporter.report(map(float, line.split())):
            print(f"the robot does not believe the detector yet: {fault}", file=sys.stderr)
