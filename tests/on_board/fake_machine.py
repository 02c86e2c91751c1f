"""MicroPython's `machine` and `time`, as documented, on an RP2040.

Nothing undocumented is accepted.
"""

try:
    from micropython import heap_lock, heap_unlock
except ImportError:  # On CPython nothing is locked.
    heap_lock = heap_unlock = int

WRAP = 1 << 30


class Reset(BaseException):
    pass


class Chip:
    """One powered board. It is its own `time` module, and `world` moves while it sleeps."""

    def __init__(self):
        self.now = WRAP - 1_500_000
        self.levels, self.modes, self.handlers, self.duties, self.frequencies = {}, {}, {}, {}, {}
        self.analog, self.uarts, self.timers = {}, {}, []
        self.interrupts = {}  # How many, by pin.
        self.unfed = self.watchdog = None
        self.world = lambda duration: self.pass_time(duration)
        self.on_output = lambda number, level: None

    def ticks_us(self):
        return self.now

    def ticks_add(self, ticks, delta):
        return (ticks + delta) % WRAP

    def ticks_diff(self, later, earlier):
        return (later - earlier + WRAP // 2) % WRAP - WRAP // 2

    def sleep_us(self, duration):
        self.world(duration)

    def pass_time(self, duration):
        self.now = (self.now + duration) % WRAP
        for timer in self.timers:
            timer.left -= duration
            if timer.left <= 0:
                timer.left += timer.period
                timer.callback(timer)
        if self.watchdog:
            self.unfed += duration
            if self.unfed > self.watchdog:
                raise Reset

    def drive_pin(self, number, level):
        if self.levels.get(number) != level:
            self.levels[number] = level
            if self.handlers.get(number):
                pin, handler, trigger, hard = self.handlers[number]
                if trigger & (Pin.IRQ_RISING if level else Pin.IRQ_FALLING):
                    self.interrupts[number] = self.interrupts.get(number, 0) + 1
                    if hard:
                        heap_lock()
                    try:
                        handler(pin)
                    finally:
                        if hard:
                            heap_unlock()


chip = Chip()


def power_on():
    global chip
    chip = Chip()
    return chip


def reset():
    raise Reset


class Pin:
    IN, OUT, PULL_UP, PULL_DOWN, IRQ_FALLING, IRQ_RISING = 0, 1, 1, 2, 4, 8

    def __init__(self, id, mode=-1, pull=-1, *, value=None):
        if id not in range(30):
            raise ValueError("invalid pin")
        self.id = id
        if mode != -1:
            chip.modes[id] = (mode, pull)
            chip.levels.setdefault(id, int(pull == Pin.PULL_UP))
        if value is not None:
            self.value(value)

    def value(self, x=None):
        if x is None:
            return chip.levels[self.id]
        assert chip.modes[self.id][0] == Pin.OUT
        chip.levels[self.id] = int(bool(x))
        return chip.on_output(self.id, x)

    def irq(self, handler=None, trigger=12, *, hard=False):
        chip.handlers[self.id] = handler and (self, handler, trigger, hard)


class PWM:
    def __init__(self, dest, *, freq, duty_u16):
        self.id = dest.id
        chip.frequencies[self.id] = freq
        self.duty_u16(duty_u16)

    def duty_u16(self, value):
        if not isinstance(value, int) or not 0 <= value <= 65535:
            raise ValueError("duty_u16 must be from 0 to 65535")
        chip.duties[self.id] = value / 65535

    def duty_ns(self, value):
        assert isinstance(value, int)
        chip.duties[self.id] = value * chip.frequencies[self.id] / 1e9


class ADC:
    def __init__(self, id):
        if id.id not in (26, 27, 28, 29):
            raise ValueError("Pin doesn't have ADC capabilities")
        self.id = id.id

    def read_u16(self):
        return int(chip.analog.get(self.id, 0) / 3.3 * 65535)


class UART:
    def __init__(self, id, baudrate, *, tx=None, rx=None, timeout=0, rxbuf=256):
        self.baudrate, self.size, self.received, self.sent = baudrate, rxbuf, b"", b""
        chip.uarts[id] = self

    def any(self):
        return min(len(self.received), self.size)

    def read(self, nbytes):
        assert nbytes <= self.any(), "this read would wait"
        data, self.received = self.received[:nbytes], self.received[self.size :]
        return data or None

    def write(self, buf):
        self.sent += buf
        return len(buf)


class Timer:
    PERIODIC = 1

    def __init__(self, id):
        assert id == -1

    def init(self, *, mode, period, callback, hard=True):
        assert not hard, "a hard callback may not allocate"
        self.period = self.left = period * 1000
        self.callback = callback
        chip.timers.append(self)


class WDT:
    def __init__(self, id=0, timeout=5000):
        if timeout > 8388:
            raise ValueError("timeout exceeds 8388")
        chip.watchdog, chip.unfed = timeout * 1000, 0

    def feed(self):
        chip.unfed = 0
