"""outbid report"""

from argparse import Namespace

from host_tools.outputs import refuse_overlap, writing
from host_tools.recordings.folders import parts_of, read_joined
from host_tools.report.history import History
from host_tools.report.page import render


def run(options: Namespace) -> int:
    source = options.file
    if source.is_dir():  # Its name may be "." or hold a dot.
        source = source.resolve()
        source = source.with_name(source.name + ".box")
    output = options.output or source.with_suffix(".html")
    refuse_overlap([output], [options.file, *parts_of(options.file)])
    history = History()
    for message in read_joined(options.file):
        history.add(message)
    with writing(output) as file:
        file.write(render(source.stem, history))
    print(f"Report: {output.absolute().as_uri()}")
    return 0
