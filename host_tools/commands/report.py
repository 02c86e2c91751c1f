"""outbid report"""

from argparse import Namespace

from host_tools.outputs import refuse_overlap, writing
from host_tools.recordings.reading import read_recording
from host_tools.report.history import History
from host_tools.report.page import render


def run(options: Namespace) -> int:
    output = options.output or options.file.with_suffix(".html")
    refuse_overlap([output], [options.file])
    history = History()
    for message in read_recording(options.file):
        history.add(message)
    with writing(output) as file:
        file.write(render(options.file.stem, history))
    print(f"Report: {output.absolute().as_uri()}")
    return 0
