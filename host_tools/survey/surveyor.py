"""Follows a log scan by scan, matching each against the last few key scans."""

from array import array

import numpy as np

from host_tools.files import InputError
from host_tools.survey.graph import Edge, Graph
from host_tools.survey.limits import KEY, LEAP, TooLarge, check_held
from host_tools.survey.loops import EVERY, Loops
from host_tools.survey.matching import FEWEST, Match, Submap
from host_tools.survey.poses import Array, between, compose, is_within, length
from host_tools.survey.scan import Cloud, Scan, cloud_of, merged

_SUBMAP, _SUBMAP_REACH = 20, 25.0  # Key scans that a scan is matched against, and metres to them.
_STILL, _SAME_RANGE = (0.005, 0.002), 0.05  # Metres and radians; metres.
_CREEP = 0.1, 0.05  # Metres and radians of odometry that need no search.
_CELL = 0.1  # Metres between the poses of a search.
_REACH, _TURN = 0.4, 0.35  # Metres and radians searched. Both grow with the step.
_WIDE = 2.0, 1.6  # Likewise, when that finds nothing.
_SUDDEN = 1.0, 0.8  # Metres and radians in one step, past which odometry is doubted.
_PULL = 0.15  # The share of its score that a pose loses at the edge of a search.
_GOOD, _POOR, _BETTER = 0.7, 0.5, 0.15  # Shares of a scan that lie on the submap.
_USELESS = 0.15  # A share that chance would give.
# Odometry's error in x, y and theta: at rest, by the metre, and by the radian.
_SPREAD = np.array([[0.02, 0.02, 0.02], [0.15, 0.15, 0.1], [0.05, 0.05, 0.2]])
_VIEWS, _VIEW_EVERY = 4, 0.5  # Scans drawn for a key scan, and seconds between them at first.


class Surveyor:
    def __init__(self) -> None:
        self.graph = Graph()
        self.times = array("d")
        self.views: list[tuple[int, Scan]] = []  # The scans to draw, each with its number.
        self._keys, self._offsets = array("q"), array("d")  # Each scan hangs on a key scan.
        self._clouds: list[Cloud] = []
        self._loops = Loops(self.graph, self._clouds)
        self._submap: Submap | None = None  # In the frame of the last key scan, as is the offset.
        self._offset = np.zeros(3)
        self._matched: Scan | None = None
        self._views_of_key = 0
        self._held = 0  # Bytes of echoes, in the clouds and the views.

    def take(self, scan: Scan) -> None:
        last = self._matched
        step = np.zeros(3) if last is None else between(last.odometry, scan.odometry)
        if last is None:
            self._begin_piece(scan)
        elif scan.after_gap or length(step) > LEAP:
            self._resume(scan)
        elif not (is_within(step, *_STILL) and _look_alike(last, scan)):
            self._track(scan, step)
        # Ever more rarely while it stands, so that neither memory nor a bystander piles up.
        count = self._views_of_key
        if not count or (
            count < _VIEWS and abs(scan.time - self.views[-1][1].time) >= _VIEW_EVERY * count**2
        ):
            self.views.append((len(self.times), scan))
            self._views_of_key += 1
            self._held += scan.ranges.nbytes
            if len(self.views) > 1 and scan.bearings is not self.views[-2][1].bearings:
                self._held += scan.bearings.nbytes
            try:
                check_held(len(self._clouds), self._held)
            except TooLarge as error:
                raise InputError(f"the log is too large: {error}") from error
        self.times.append(scan.time)
        self._keys.append(len(self._clouds) - 1)
        self._offsets.extend(self._offset)

    def finish(self) -> tuple[Array, Array]:
        """Each scan's pose, and whether it is in the largest piece: the one to be drawn."""
        self.graph.optimize(20)
        keys, pieces = np.array(self._keys), self.graph.pieces
        poses = compose(self.graph.poses[keys], np.array(self._offsets).reshape(-1, 3))
        return poses, pieces[keys] == np.bincount(pieces).argmax()

    def _begin_piece(self, scan: Scan) -> None:
        self._matched = scan
        self.graph.add_pose(scan.odometry)
        self._add_key(cloud_of(scan))

    def _resume(self, scan: Scan) -> None:
        """Most robots restart where they stood."""
        cloud, submap = cloud_of(scan), self._submap
        if submap is not None and len(cloud) >= FEWEST:
            pose, _ = submap.search(cloud, self._offset, *_WIDE, _CELL, _PULL)
            if (match := submap.refine(cloud, pose)).fit > _GOOD + _BETTER:
                self._matched = scan
                self._extend(cloud, match)
                return
        self._begin_piece(scan)

    def _track(self, scan: Scan, step: Array) -> None:
        cloud, self._matched = cloud_of(scan), scan
        match = self._match(cloud, step)
        self._offset = match.pose
        has_changed = match.fit < _POOR and len(cloud) >= FEWEST
        if not is_within(match.pose, *(_CREEP if has_changed else KEY)) or (
            self._submap is None and len(cloud) >= FEWEST
        ):
            self._extend(cloud, match)

    def _match(self, cloud: Cloud, step: Array) -> Match:
        guess, submap = compose(self._offset, step), self._submap
        spread = np.array([1, length(step), abs(step[2])]) @ _SPREAD
        reckoned = Match(guess, 0, np.diag(1 / (spread + KEY[0] * _SPREAD[1]) ** 2))
        if submap is None or len(cloud) < FEWEST:
            return reckoned
        match = submap.refine(cloud, guess, guess, spread)
        if match.fit < _GOOD + _BETTER or not is_within(step, *_CREEP):
            reach, turn = _REACH + min(2 * spread[0], 2), _TURN + min(2 * spread[2], 1)
            pose, _ = submap.search(cloud, guess, reach, turn, _CELL, _PULL)
            if not is_within(between(match.pose, pose), *_CREEP):
                found = submap.refine(cloud, pose, guess, spread)
                match = found if found.fit > match.fit + _BETTER / 3 else match
        if match.fit < _POOR:
            pose, _ = submap.search(cloud, guess, *_WIDE, 2 * _CELL, _PULL)
            found = submap.refine(cloud, pose, guess, 3 * spread)
            match = found if found.fit > max(_POOR, match.fit + _BETTER) else match
        if match.fit < _POOR or not is_within(step, *_SUDDEN):
            # Odometry that stalled catches up in one step, while the robot has hardly moved.
            pose, _ = submap.search(cloud, self._offset, *_SUDDEN, _CELL, _PULL)
            found = submap.refine(cloud, pose, pose, spread)
            is_better = found.fit > max(_POOR, match.fit + _BETTER)
            match = found if is_better else match
        return match if match.fit > _USELESS else reckoned

    def _extend(self, cloud: Cloud, match: Match) -> None:
        key = self.graph.add_pose(compose(self.graph.poses[-1], match.pose))
        self.graph.add_edge(Edge(key - 1, key, match.pose, match.information))
        self._add_key(cloud)

    def _add_key(self, cloud: Cloud) -> None:
        self._clouds.append(cloud)
        self._held += cloud.points.nbytes + cloud.normals.nbytes
        key, graph = len(self._clouds) - 1, self.graph
        if key % EVERY == 0:
            self._loops.close()
        keys = np.arange(max(0, key - _SUBMAP + 1), key + 1)
        offsets = between(graph.poses[key], graph.poses[keys])
        near = (graph.pieces[keys] == graph.pieces[key]) & (
            np.hypot(*offsets[:, :2].T) < _SUBMAP_REACH
        )
        pairs = zip(keys[near], offsets[near], strict=True)
        submap = Submap(merged([self._clouds[i].at(offset) for i, offset in pairs]))
        self._submap = submap if len(submap) >= FEWEST else None
        self._offset, self._views_of_key = np.zeros(3), 0


def _look_alike(one: Scan, other: Scan) -> bool:
    """Odometry alone cannot say that a robot stands: it may be late, or absent."""
    if len(one.ranges) != len(other.ranges):
        return False
    same = np.isclose(one.ranges, other.ranges, rtol=0, atol=_SAME_RANGE, equal_nan=True)
    return bool(np.count_nonzero(~same) <= 0.1 * np.count_nonzero(np.isfinite(one.ranges)))
