"""A differential drive in MuJoCo, and its devices. None of our physics or ray casting is used.

The body is in proportion to its robot file, and the controller is told nothing more than that file.
"""

import math

import mujoco
import numpy as np

STEP = 0.0025  # Seconds. A tick at 20 Hz or at 50 Hz is a whole number of them.
DENSITY = 40  # kg for each m² of footprint: 3.6 kg for the rover, about a robot vacuum's.
GRIP = 0.8  # Rubber on a hard floor.
LAG = 0.025  # Seconds: the time constant of a wheel's speed loop, while it has torque to spare.
ROTOR = 0.05  # The inertia of each geared motor, as a share of the robot's mass.
HEIGHT = 1.0  # Metres, of every obstacle.
PARTED = 0.25  # Seconds without contact after which a touch is over.
SLICES = 20  # Of a spinning lidar's turn.
GYRO_BIAS = 0.001  # rad/s: the standard deviation of what calibration leaves.
# In radii of the body.
WHEEL, TYRE, CASTER, TRAIL, CASTER_BACK = 0.22, 0.09, 0.09, 0.07, 0.7
BELLY, TOP, LIDAR, MASS_BACK, MASS_UP = 0.08, 0.6, 0.75, 0.18, 0.3
_SCENERY = np.array([1, 0, 0, 0, 0, 0], np.uint8)  # The groups of shapes that a ray can hit.


def _robot(config, start, strength):
    r, track = config["body"]["radius"], config["sensors"]["encoders"]["track"]
    mass, wheel = DENSITY * math.pi * r * r, WHEEL * r
    moved = mass * (1 + 2 * ROTOR + 0.1)  # The last term is the wheels and the caster.
    torque = strength * config["body"]["max_accel"] * moved * wheel / 2
    inertia = mass * r * r
    wheels = "".join(
        f"""<body pos="0 {side * track / 2} {wheel}">
          <joint name="{name}" axis="0 1 0" armature="{ROTOR * mass * wheel**2}"
            frictionloss="{0.02 * torque}"/>
          <geom type="cylinder" size="{wheel} {TYRE * r / 2}" zaxis="0 1 0" mass="{0.03 * mass}"/>
        </body>"""
        for name, side in (("left", 1), ("right", -1))
    )
    body = f"""<body name="robot" childclass="robot" pos="{start[0]} {start[1]} 0"
        euler="0 0 {start[2]}">
      <freejoint/>
      <inertial pos="{-MASS_BACK * r} 0 {MASS_UP * r}" mass="{mass}"
        diaginertia="{0.25 * inertia} {0.25 * inertia} {0.45 * inertia}"/>
      <geom type="cylinder" size="{r}" fromto="0 0 {BELLY * r} 0 0 {TOP * r}"
        priority="1" friction="0.3"/>
      <site name="lidar" pos="0 0 {LIDAR * r}"/>
      {wheels}
      <body pos="{-CASTER_BACK * r} 0 {CASTER * r}">
        <joint name="swivel" axis="0 0 1" frictionloss="{0.002 * mass * r}"
          armature="{1e-4 * inertia}"/>
        <inertial pos="0 0 0" mass="{0.005 * mass}" diaginertia="1e-6 1e-6 1e-6"/>
        <body pos="{-TRAIL * r} 0 0">
          <joint axis="0 1 0" frictionloss="{0.002 * mass * r}" armature="{1e-4 * inertia}"/>
          <geom type="sphere" size="{CASTER * r}" mass="{0.005 * mass}"/>
        </body>
      </body>
    </body>"""
    gain = moved * wheel**2 / (2 * LAG)
    motors = "".join(
        f'<velocity joint="{name}" kv="{gain}" forcerange="{-torque} {torque}"/>'
        for name in ("left", "right")
    )
    return body, motors


def _model(config, start, posts, boxes, strength):
    body, motors = _robot(config, start, strength)
    half = HEIGHT / 2
    shapes = [f'type="cylinder" pos="{x} {y} {half}" size="{r} {half}"' for x, y, r in posts]
    shapes += [f'type="box" pos="{x} {y} {half}" size="{w} {h} {half}"' for x, y, w, h in boxes]
    return mujoco.MjModel.from_xml_string(f"""<mujoco>
      <compiler angle="radian"/>
      <option timestep="{STEP}" integrator="implicitfast" cone="elliptic"/>
      <default>
        <geom friction="{GRIP}" solref="0.01 1" contype="0" conaffinity="1"/>
        <default class="robot"><geom group="1" contype="1" conaffinity="0"/></default>
      </default>
      <worldbody>
        <geom type="plane" size="0 0 1"/>
        {"".join(f"<geom {shape}/>" for shape in shapes)}
        {body}
      </worldbody>
      <actuator>{motors}</actuator>
      <sensor><gyro site="lidar"/></sensor>
    </mujoco>""")


class Body:
    """Posts are x, y and radius. Boxes are x, y, and half their width and depth.

    `strength` is the acceleration that the motors' torque gives, over the file's `max_accel`.
    """

    def __init__(self, config, start, posts=(), boxes=(), strength=2.0):
        self.model = _model(config, start, posts, boxes, strength)
        self.data = mujoco.MjData(self.model)
        self.wheel = WHEEL * config["body"]["radius"]
        self.time, self.collisions = 0.0, 0
        self.followers = []  # Called after every step.
        self._half_track = config["sensors"]["encoders"]["track"] / 2
        self._obstacles = range(1, 1 + len(posts) + len(boxes))  # Shape 0 is the floor.
        self._touched = -math.inf
        mujoco.mj_step(self.model, self.data, round(0.5 / STEP))  # It settles on its wheels.
        self.data.time = 0.0
        mujoco.mj_step1(self.model, self.data)

    x = property(lambda self: float(self.data.qpos[0]))
    y = property(lambda self: float(self.data.qpos[1]))
    speed = property(lambda self: math.hypot(*self.data.qvel[:2]))

    @property
    def theta(self):
        axes = self.data.site_xmat[0]
        return math.atan2(axes[3], axes[0])

    def write(self, command):
        speed, turn = command or (0, 0)
        rim = turn * self._half_track
        self.data.ctrl[:] = (speed - rim) / self.wheel, (speed + rim) / self.wheel

    def advance(self, seconds):
        model, data = self.model, self.data
        for _ in range(round(seconds / STEP)):
            # In this order, contacts and sensors are those of the state that the step ends in.
            mujoco.mj_step2(model, data)
            mujoco.mj_step1(model, data)
            if any(shape in self._obstacles for shape in data.contact.geom.ravel().tolist()):
                self.collisions += data.time - self._touched > PARTED
                self._touched = data.time
            for follow in self.followers:
                follow()
        if data.warning.number.any():  # MuJoCo starts again from the beginning when it diverges.
            raise RuntimeError("MuJoCo warned of its own state, so this run means nothing")

    def cast(self, bearings):
        """The rays tilt with the body, so they can hit the floor. One that hits nothing is inf."""
        level = np.column_stack([np.cos(bearings), np.sin(bearings), np.zeros(len(bearings))])
        rays = (level @ self.data.site_xmat[0].reshape(3, 3).T).ravel()
        count, origin = len(bearings), self.data.site_xpos[0]
        shapes, ranges = np.empty(count, np.int32), np.empty(count)
        mujoco.mj_multiRay(
            self.model,
            self.data,
            origin,
            rays,
            _SCENERY,
            True,
            -1,
            shapes,
            ranges,
            None,
            count,
            1e9,
        )
        return np.where(shapes < 0, math.inf, ranges)


class Sensor:
    age = 0.0

    def __init__(self, spec, body, dice):
        self.spec, self.body, self.dice = spec, body, dice
        self._count = -1

    def read(self):
        count = math.floor(self.body.data.time * self.spec["rate"] + 0.01)
        is_new, self._count = count != self._count, count
        return self.measure() if is_new else None


class Encoders(Sensor):
    def measure(self):
        counts = self.body.wheel / self.spec["resolution"]  # For each radian.
        angles = (self.body.data.joint(name).qpos[0] for name in ("left", "right"))
        return [math.floor(angle * counts) % 0x10000 for angle in angles]


class Gyro(Sensor):
    """The rate at this instant, about the body's own upright."""

    def __init__(self, spec, body, dice):
        super().__init__(spec, body, dice)
        self._bias = dice.normal(0, GYRO_BIAS)

    def measure(self):
        return [self.dice.normal(self.body.data.sensordata[2] + self._bias, self.spec["noise"])]


class Lidar(Sensor):
    def __init__(self, spec, body, dice):
        super().__init__(spec, body, dice)
        shares = (np.arange(spec["beams"]) + 0.5) / spec["beams"] - 0.5
        self.bearings = spec["facing"] + spec["fov"] * shares

    def scan(self):
        return self.body.cast(self.bearings)

    def measure(self):
        true, reach = self.scan(), self.spec["range"]
        read = true + self.dice.normal(0, self.spec["noise"], len(true))
        return np.where(true < reach, read.round(3).clip(0.001, reach), reach).tolist()


class SpinningLidar(Lidar):
    """Its head turns clockwise, and each slice is cast from where the body then is."""

    def __init__(self, spec, body, dice):
        super().__init__(spec, body, dice)
        self._ranges = super().scan()
        self._slices = np.array_split(np.arange(spec["beams"]), SLICES)[::-1]
        self._swept = 0
        body.followers.append(self._sweep)

    def _sweep(self):
        while self._swept + 0.499 < self.body.data.time * self.spec["rate"] * SLICES:
            beams = self._slices[self._swept % SLICES]
            self._ranges[beams] = self.body.cast(self.bearings[beams])
            self._swept += 1

    def scan(self):
        return self._ranges


def sensors_of(config, body, seed, spin=False):
    kinds = {"encoders": Encoders, "imu": Gyro, "ranger": SpinningLidar if spin else Lidar}
    return {
        name: kinds[spec["kind"]](spec, body, np.random.default_rng([seed, i]))
        for i, (name, spec) in enumerate(sorted(config["sensors"].items()))
    }
