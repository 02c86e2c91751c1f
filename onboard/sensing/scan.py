"""A ranger's reading, in the form that kernels take. All who use it share one copy."""

from onboard.kernels import choose_core

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.sensing.c_scan import CScan
    from onboard.sensing.health import Health
    from onboard.sensing.scan_twin import ScanTwin

    Scan = CScan | ScanTwin

STEADY, AWAY, BACK = 0, 1, 2  # How its echoes have leapt.


def scan_of(sensor: "Health", core: "str | None") -> "Scan":
    """With the last sound reading in it."""
    if sensor.scan is None:
        if choose_core(core) == "c":
            from onboard.sensing.c_scan import CScan

            sensor.scan = CScan(sensor.spec)
        else:
            from onboard.sensing.scan_twin import ScanTwin

            sensor.scan = ScanTwin(sensor.spec)
    scan: Scan = sensor.scan
    return scan.load(sensor.reading or ())
