"""Matches one scan near where the belief puts the robot, and corrects the belief by it."""

from math import sqrt

from onboard.geometry import length
from onboard.navigation.frames import are_near, moved, step_between
from onboard.navigation.matcher import Match

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from onboard.navigation.belief import Belief
    from onboard.navigation.frames import Frame
    from onboard.navigation.landmarks import Landmarks

FEWEST = 12  # Echoes, from which a scan can say that the robot is not where it thinks.
_ECHO = 0.03  # Metres by which an echo and its landmark differ.
_FRESH, _STANDING = 0.2, 0.03  # Metres after which a scan tells all anew, and the share with none.
_FIRM = 10.0  # Echoes that outvote the odometry.
_WINDOW, _LONGEST_REACH, _WIDEST_SPREAD = 3.0, 0.45, 0.1  # Deviations, metres and radians.
_WORSE, _BEHIND = 0.1, 0.04  # More loss, and more echoes through walls, than is usual.
_BETTER, _ALIKE = 0.08, 0.03  # Less loss that is worth a leap, and a difference that is none.
_STEP, _TURN = 0.35, 0.14  # Between the guesses of a wide search.
_MOST_STEPS, _MOST_TURNS = 2, 4
_ROUGH_TRIES = 4
# The share of echoes that must fit, to leave what the odometry says: at most, as a part of what is
# usual, and at least.
_CONVINCING, _OF_USUAL, _CHANCE = 0.5, 0.55, 0.25
_MEMORY = 0.1  # The weight of one scan in what is usual.


class Tracker:
    def __init__(self, landmarks: "Landmarks", belief: "Belief") -> None:
        self._landmarks, self._belief = landmarks, belief
        self.usual_loss = self.usual_through = 0.0
        self.is_in_doubt = False  # The scan in hand fits far worse than is usual.
        self._usual_fitting = 1.0
        self._taken: list[Frame] = []  # The last two poses.

    def match(self, outline: "Any", may_leap: bool) -> "Generator[int, None, Match | None]":
        """None where several places nearby fit alike, as among rows of posts."""
        belief = self._belief
        guess, turning = belief.state[:3], _WINDOW * sqrt(belief.theta_variance())
        match = Match(self._landmarks, outline, guess)
        reach = min(_LONGEST_REACH, _WINDOW * belief.deviation())
        yield from match.work(reach, min(_WIDEST_SPREAD, turning))
        if not may_leap or match.echoes < FEWEST:
            return match
        most, least, c, s = match.axes
        wide = _WINDOW * sqrt(
            max(
                belief.variance_along(c, s) * (most > 0), belief.variance_along(-s, c) * (least > 0)
            )
        )
        # What is new before a wall only hides it. A wrong pose also sees through one.
        is_suspect = match.loss > self.usual_loss + _WORSE and (
            self._landmarks.blank or match.through > self.usual_through + _BEHIND
        )
        if not is_suspect and wide < _LONGEST_REACH and turning < 3 * _TURN:
            return match
        self.is_in_doubt = match.loss > self.usual_loss + 2 * _WORSE
        others = yield from self._search(outline, guess, wide, turning, match.loss)
        self.is_in_doubt = False
        best = others[0]
        yield from best.work(0.0, 0.0)
        is_better = best.loss < match.loss - _BETTER and best.through <= match.through + _BEHIND
        if not is_better or not self._convinces(best):
            best = match
        if best.through > self.usual_through + 2 * _BEHIND:
            return best  # Places that all fit badly are no rivals. The robot may be lost.
        for other in others:
            is_rival = other.loss < best.loss + _ALIKE and _is_elsewhere(best, other.pose)
            if is_rival and self._convinces(other) and are_near(guess, other.pose, wide, turning):
                return None
        return best

    def _convinces(self, match: Match) -> bool:
        """On new ground, much of any scan has nothing to fit yet."""
        return match.fitting > max(_CHANCE, min(_CONVINCING, _OF_USUAL * self._usual_fitting))

    def _search(
        self, outline: "Any", guess: "Frame", wide: float, turning: float, loss: float
    ) -> "Generator[int, None, list[Match]]":
        """The best first. Headings alone come first, since odometry errs most in those."""
        steps = min(_MOST_STEPS, int(wide / _STEP) + 1)
        turns = min(_MOST_TURNS, int(turning / _TURN) + 3)
        side = range(-steps, steps + 1)
        found: list[tuple[float, int, Match]] = []
        offsets = sorted((i * i + j * j, i, j) for i in side for j in side)
        centers: list[Frame] = [
            (guess[0] + i * _STEP, guess[1] + j * _STEP, guess[2]) for _, i, j in offsets
        ]
        if self._taken:  # Odometry can stall, and then catch up in one leap.
            coasted = moved(self._taken[-1], step_between(self._taken[0], self._taken[-1]))
            if not are_near(coasted, guess, _STEP / 2, _TURN):
                centers.insert(0, coasted)
        is_narrow = wide < _LONGEST_REACH
        for center in centers:
            for k in sorted(range(-turns, turns + 1), key=lambda k: 2 * abs(k) + (k > 0)):
                match = Match(self._landmarks, outline, moved(center, (0.0, 0.0, k * _TURN)))
                yield from match.work(_STEP, _TURN / 2, _ROUGH_TRIES)
                found.append((match.loss, len(found), match))
                if is_narrow and match.loss < self.usual_loss + _WORSE and self._convinces(match):
                    return [match]
            best = min(found)[2]
            # It has only come upon something new, if most of the scan fits and no turn helps.
            is_new = best.loss > loss - _BETTER and best.through < self.usual_through + _BEHIND
            if is_narrow and is_new and self._convinces(best):
                break
        return [match for _, _, match in sorted(found)]

    def take(self, match: Match, driven: float) -> bool:
        """Scans from one spot share their errors, so each counts by how far the robot has come."""
        self.usual_loss += _MEMORY * (match.loss - self.usual_loss)
        self.usual_through += _MEMORY * (match.through - self.usual_through)
        self._usual_fitting += 2 * _MEMORY * (match.fitting - self._usual_fitting)
        self._taken = self._taken[-1:] + [match.pose]
        if self._landmarks.blank and match.weight < min(FEWEST, _CONVINCING * match.echoes):
            return False  # Passers-by have come near marks that others left.
        rows = match.rows(_ECHO / sqrt(min(1.0, _STANDING + driven / _FRESH)))
        most, least, c, s = match.axes
        x, y = match.pose[0] - self._belief.state[0], match.pose[1] - self._belief.state[1]
        along, across = (x * c + y * s) ** 2, (y * c - x * s) ** 2
        is_firm = most * along + least * across >= _FIRM * (along + across) or most > 4 * _FIRM
        return bool(rows) and self._belief.correct(match.pose, rows, is_firm)


def _is_elsewhere(match: Match, pose: "Frame") -> bool:
    """Sliding along a bare corridor leads to no other place."""
    most, least, c, s = match.axes
    x, y = pose[0] - match.pose[0], pose[1] - match.pose[1]
    apart = length((x * c + y * s) * (most > 0), (y * c - x * s) * (least > 0))
    return apart > _STEP or abs(step_between(match.pose, pose)[2]) > 2 * _TURN
