"""Holds the MuJoCo body to school physics, with no controller in the loop."""

import math

import numpy as np

from tests.bench.mujoco_body import LAG, Body, sensors_of

TICK = 0.02  # Seconds.


def _drive(body, speed, turn, seconds):
    body.write((speed, turn))
    body.advance(seconds)


def _rolled(encoders, before):
    """Metres, of each wheel."""
    counts = (np.subtract(encoders.measure(), before) + 0x8000) % 0x10000 - 0x8000
    return counts * encoders.spec["resolution"]


def _straight(config, strength):
    body, top = Body(config, (0, 0, 0), strength=strength), config["body"]["max_speed"]
    encoders, most = sensors_of(config, body, 0)["encoders"], config["body"]["max_accel"] * strength
    before = encoders.measure()
    _drive(body, top, 0, 0.1)
    yield "acceleration at full torque, m/s²", body.speed / 0.1, most, 0.15 * most
    _drive(body, top, 0, 3)
    yield "top speed, m/s", body.speed, top, 0.03 * top
    yield "distance by the encoders, m", _rolled(encoders, before).mean(), body.x, 0.02 * body.x
    yield "drift to the side, m", body.y, 0, 0.01
    x, speed = body.x, body.speed
    _drive(body, 0, 0, 2)
    # Full torque until the speed loop asks for less, and then its exponential tail.
    expected = speed**2 / (2 * most) + most * LAG**2 / 2
    yield "braking distance, m", body.x - x, expected, 0.15 * expected
    yield "speed after braking, m/s", body.speed, 0, 0.001


def _turn(config, strength):
    body, turned, by_gyro = Body(config, (0, 0, 0), strength=strength), 0.0, 0.0
    sensors = sensors_of(config, body, 0)
    before = sensors["encoders"].measure()
    for _ in range(round(math.tau / TICK)):
        theta = body.theta
        _drive(body, 0, 1, TICK)
        turned += math.remainder(body.theta - theta, math.tau)
        by_gyro += sensors["imu"].measure()[0] * TICK if "imu" in sensors else 0
    left, right = _rolled(sensors["encoders"], before)
    by_wheels = (right - left) / sensors["encoders"].spec["track"]
    yield "a turn on the spot, rad", turned, math.tau, 0.1 * math.tau
    yield "that turn by the encoders, rad", by_wheels, turned, 0.05 * turned
    if "imu" in sensors:
        yield "that turn by the gyro, rad", by_gyro, turned, 0.01 * turned
    yield "drift in that turn, m", math.hypot(body.x, body.y), 0, 0.03
    swivel = abs(body.data.joint("swivel").qpos[0])
    yield "the caster's swing, rad", swivel, math.pi / 2, 0.2


def _crashes(config, strength):
    r = config["body"]["radius"]
    for what, scenery, expected in (
        ("into a wall", {"boxes": [(r + 0.55, 0, 0.05, 2)]}, 1),
        ("into a post", {"posts": [(r + 0.55, 0, 0.075)]}, 1),
        ("grazing a post by 3 mm", {"posts": [(r + 0.55, r + 0.072, 0.075)]}, 1),
        ("missing a post by 3 mm", {"posts": [(r + 0.55, r + 0.078, 0.075)]}, 0),
    ):
        body = Body(config, (0, 0, 0), strength=strength, **scenery)
        _drive(body, 0.5, 0, 3)
        yield f"collisions, {what}", body.collisions, expected, 0
        if "boxes" in scenery:
            yield "where the wall stops it, m", body.x, 0.5, 0.01


def _rays(config, strength):
    """Inside a square room and askew to it, where trigonometry gives every range."""
    sides = [(3.5, 0, 0.5, 4), (-3.5, 0, 0.5, 4), (0, 3.5, 4, 0.5), (0, -3.5, 4, 0.5)]
    for spin in (False, True):
        body = Body(config, (1, -0.5, 0.7), boxes=sides, strength=strength)
        lidar = sensors_of(config, body, 0, spin)["lidar"]
        _drive(body, 0, 1, 0.5)
        _drive(body, 0, 0, 1)
        c, s = np.cos(body.theta + lidar.bearings), np.sin(body.theta + lidar.bearings)
        true = np.minimum((3 * np.sign(c) - body.x) / c, (3 * np.sign(s) - body.y) / s)
        name = "spinning lidar" if spin else "lidar"
        yield f"the {name}'s worst error before noise, m", abs(lidar.scan() - true).max(), 0, 0.005


def checks(config, strength):
    """Rows of what was tried, what was measured, what physics expects, and the error allowed."""
    for check in (_straight, _turn, _crashes, _rays):
        yield from check(config, strength)
