"""Recognizes places that the robot has seen before, and ties them together in the graph."""

from collections.abc import Iterable, Iterator

import numpy as np

from host_tools.survey.graph import Edge, Graph
from host_tools.survey.matching import FEWEST, Submap
from host_tools.survey.poses import Array, between, compose, is_within, length
from host_tools.survey.scan import Cloud, merged

EVERY = 3  # Key scans from one search to the next.
_QUERY, _TARGET = 8, 15  # Key scans that are looked for, and those either side of a candidate.
_RECENT = 25  # Key scans that tracking has already matched against.
_NEAR = 3.0  # Metres between two poses that see much the same.
_REACH, _DRIFT = 0.6, 0.05  # Metres searched, and more for each metre along the graph.
_TURN, _TURN_DRIFT = 0.1, 0.003  # Radians, likewise.
_FARTHEST = 240.0  # Metres along the graph, past which the search grows no wider.
_PASSES = 2  # Earlier passes of a place that are tried at once.
_CELL = 0.2  # Metres between the poses of a search.
_FIT, _FIT_ANYWHERE = 0.45, 0.6  # The least share of points on the submap.
_DISTINCT = 0.88  # The most that another place may score, over the best.
_SURE = 1.5  # Metres of search within which a match needs neither to be distinct nor confirmed.
_SLIGHT = 0.12, 0.025  # Metres and radians of correction that can wait for the last optimization.
_AGREED = 0.35, 0.06  # Metres and radians between two matches that confirm each other.
_PATIENCE = 24  # Key scans for which a match waits to be confirmed.
_SAME_SIGHT = 30.0  # Metres. Key scans that lie farther apart would only make a submap huge.
# Work on the whole graph is done ever more rarely as it grows, so that a key scan's share of it
# stays the same. These are the poses that one key scan pays to have measured, and optimized.
_MEASURED, _OPTIMIZED = 400, 50
_RESERVE = 3  # Optimizations that are saved up for loops that needed a wide search.


class Loops:
    def __init__(self, graph: Graph, clouds: list[Cloud]) -> None:
        self._graph, self._clouds = graph, clouds
        self._unconfirmed: list[Edge] = []
        self._turn = 0  # Other pieces are searched a part at a time.
        self._along = np.zeros(0)  # From the last key scan that was looked for.
        self._to_measure = self._to_optimize = 0  # Poses that have been paid for.

    def close(self) -> None:
        """Look for the newest key scan among the old ones."""
        key = len(self._clouds) - 1
        self._to_measure += EVERY * _MEASURED
        self._to_optimize += EVERY * _OPTIMIZED
        if len(self._clouds[key]) < FEWEST:
            return
        self._unconfirmed = [edge for edge in self._unconfirmed if key - edge.second < _PATIENCE]
        query = self._around(key, range(key, max(-1, key - _QUERY), -1)).thinned(_CELL / 2)
        for old, reach, turn in list(self._candidates(key)):
            if edge := self._check(query, key, old, reach, turn):
                self._take(edge, reach <= _SURE)

    def _around(self, key: int, others: Iterable[int]) -> Cloud:
        poses, pieces = self._graph.poses, self._graph.pieces
        same = [other for other in others if pieces[other] == pieces[key]]
        offsets = zip(same, between(poses[key], poses[same]), strict=True)
        return merged([self._clouds[i].at(at) for i, at in offsets if length(at) < _SAME_SIGHT])

    def _metres_from(self, key: int) -> Array:
        """Along the graph. To far key scans it may be the way round by the last one looked for."""
        most = key + 1 if self._to_measure > key else _MEASURED
        self._to_measure -= most
        along, before = self._graph.distances_from(key, _FARTHEST, most), self._along
        if len(before):
            along[: len(before)] = np.minimum(along[: len(before)], before + along[len(before) - 1])
        self._along = along
        return along

    def _candidates(self, key: int) -> Iterator[tuple[int, float, float]]:
        """Old key scans, each with the metres and radians by which it may be off."""
        graph = self._graph
        along = self._metres_from(key)
        apart = np.hypot(*(graph.poses[:, :2] - graph.poses[key, :2]).T)
        reach, joined = _REACH + _DRIFT * along, graph.pieces == graph.pieces[key]
        near = np.flatnonzero((joined & (apart < _NEAR + reach))[: max(0, key - _RECENT)])
        passes = np.split(near, np.flatnonzero(np.diff(near) > 1) + 1) if len(near) else []
        nearest = [int(keys[apart[keys].argmin()]) for keys in passes]
        # The longest way round has the most to gain, if the two see the same things.
        nearest.sort(key=lambda old: -along[old] / (_NEAR + apart[old]) ** 2)
        for old in nearest[:_PASSES]:
            yield old, reach[old], _TURN + _TURN_DRIFT * along[old]
        if len(strangers := np.flatnonzero(~joined)[::-_TARGET]):
            waiting = [edge.first for edge in self._unconfirmed if not joined[edge.first]]
            turns = strangers[(self._turn + np.arange(2 * _PASSES)) % len(strangers)].tolist()
            self._turn += len(turns)
            for old in sorted({*waiting[-1:], *turns}):
                yield old, 2 * _NEAR, np.pi

    def _check(self, query: Cloud, key: int, old: int, reach: float, turn: float) -> Edge | None:
        poses, pieces = self._graph.poses, self._graph.pieces
        joined = pieces[old] == pieces[key]
        last = min(old + _TARGET, key - _QUERY if joined else key)
        keys = sorted(range(max(0, old - _TARGET), last + 1), key=lambda i: abs(i - old))
        if old not in keys or len(target := Submap(self._around(old, keys))) < FEWEST:
            return None
        guess = between(poses[old], poses[key]) if joined else np.zeros(3)
        sure = reach <= _SURE
        pose, rival = target.search(query, guess, reach, turn, _CELL, pull=0.1 if sure else 0)
        if rival > _DISTINCT and not sure:
            return None
        whole = target.refine(query, pose)
        if whole.fit < (_FIT if joined else _FIT_ANYWHERE):
            return None
        match = target.refine(self._clouds[key], whole.pose)
        if match.fit < _FIT or not is_within(between(whole.pose, match.pose), *_AGREED):
            return None
        return Edge(old, key, match.pose, match.information, is_loop=True)

    def _implied(self, edge: Edge, key: int) -> Array:
        """Where the edge puts a key scan that is near its second."""
        poses = self._graph.poses
        return compose(
            compose(poses[edge.first], edge.step), between(poses[edge.second], poses[key])
        )

    def _take(self, edge: Edge, sure: bool) -> None:
        graph, key, edges = self._graph, edge.second, [edge]
        pose = self._implied(edge, key)
        if not sure:
            edges += [
                other
                for other in self._unconfirmed
                if other.second != key and graph.pieces[other.second] == graph.pieces[key]
                if graph.pieces[other.first] == graph.pieces[edge.first]
                if is_within(between(pose, self._implied(other, key)), *_AGREED)
            ]
            if len(edges) == 1:
                self._unconfirmed.append(edge)
                return
            self._unconfirmed = []
        if graph.pieces[edge.first] != graph.pieces[key]:
            self._bring_together(edge.first, key, pose)
        for each in edges:
            graph.add_edge(each)
        error = between(graph.poses[key], self._implied(edge, key))
        if is_within(error, *_SLIGHT):
            return
        steps, trusted = (2, 0) if sure else (5, len(edges))
        is_far_off = not sure and length(error) > _SURE  # Rare, and too much for one stretch.
        if is_far_off or self._to_optimize > key * (_RESERVE if sure else 1):
            self._to_optimize -= key
            graph.optimize(steps, trusted)
        else:
            graph.optimize_newest(steps, trusted)

    def _bring_together(self, old: int, key: int, pose: Array) -> None:
        """The newer piece moves, so that the frame stays that of the start."""
        poses, pieces = self._graph.poses, self._graph.pieces
        source, target = poses[key].copy(), pose
        if pieces[old] > pieces[key]:
            source, target = target, source
        moved = pieces == max(pieces[old], pieces[key])
        poses[moved] = compose(target, between(source, poses[moved]))
