"""Follows the pieces that have moved from scan to scan, each with a Kalman filter."""

from onboard.geometry import length

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.people.shapes import Piece

_MOST = 32  # Tracks.
_FIX, _PACE, _SWERVE = 0.05**2, 1.2**2, 0.5  # Variances: m², (m/s)² at first, and more each second.
_GATE, _GATE_DEVIATIONS, _WIDEST = 0.25, 2.5, 0.8  # Metres from where it was expected.
_SAME = 0.35  # Metres between two that are one.
_SIGHTINGS, _PROOFS = 3, 2  # Before it is believed: scans, and those in which it was seen to move.
_WALKING, _STANDING = 0.25, 0.15  # m/s.
_UNSEEN, _GLIMPSE, _STILL = 1.0, 0.25, 1.2  # Seconds: hidden, hidden before belief, and standing.
_UNPROVED = 3.0  # Seconds without a sign of moving.


class Mover:
    def __init__(self, x: float, y: float) -> None:
        self.x, self.y, self.vx, self.vy = x, y, 0.0, 0.0
        self.is_believed = False
        self.unseen = 0.0  # Seconds.
        self.pace_variance = _PACE
        self._variance, self._covariance = _FIX, 0.0  # The same along each axis.
        self._sightings = self._proofs = 1
        self._still = self._unproved = 0.0

    def predict(self, dt: float) -> None:
        self.x, self.y = self.x + self.vx * dt, self.y + self.vy * dt
        self._variance += dt * (2 * self._covariance + dt * (self.pace_variance + _SWERVE * dt / 3))
        self._covariance += dt * (self.pace_variance + _SWERVE * dt / 2)
        self.pace_variance += _SWERVE * dt
        self.unseen, self._unproved = self.unseen + dt, self._unproved + dt
        self._still = self._still + dt if length(self.vx, self.vy) < _STANDING else 0.0

    def gate(self) -> float:
        return float(min(_WIDEST, _GATE + _GATE_DEVIATIONS * self._variance**0.5))

    def correct(self, piece: "Piece", blur: float) -> None:
        total = self._variance + _FIX + blur * blur
        gain, pace_gain = self._variance / total, self._covariance / total
        dx, dy = piece[0] - self.x, piece[1] - self.y
        self.x, self.y = self.x + gain * dx, self.y + gain * dy
        self.vx, self.vy = self.vx + pace_gain * dx, self.vy + pace_gain * dy
        self.pace_variance -= pace_gain * self._covariance
        self._variance, self._covariance = (
            (1 - gain) * self._variance,
            (1 - gain) * self._covariance,
        )
        self.unseen, self._sightings = 0.0, self._sightings + 1
        if piece[2]:
            self._proofs, self._unproved = self._proofs + 1, 0.0
        if self._sightings >= _SIGHTINGS and self._proofs >= _PROOFS:
            self.is_believed = self.is_believed or length(self.vx, self.vy) > _WALKING

    def is_over(self) -> bool:
        """Gone, or standing: an ordinary obstacle again."""
        hidden = self.unseen > (_UNSEEN if self.is_believed else _GLIMPSE)
        return hidden or self._still > _STILL or self._unproved > _UNPROVED


def follow(
    movers: "list[Mover]", pieces: "Sequence[Piece]", dt: float, eye: "Sequence[float]", blur: float
) -> "list[Mover]":
    """One scan later. Pieces were seen from `eye`, and may be off by `blur` radians."""
    pairs = []
    for i, mover in enumerate(movers):
        mover.predict(dt)
        x, y, gate = mover.x, mover.y, mover.gate()
        for j, piece in enumerate(pieces):
            if -gate < piece[0] - x < gate and (off := length(piece[0] - x, piece[1] - y)) < gate:
                pairs.append((not mover.is_believed, off, i, j))
    taken = set()
    for _, _, i, j in sorted(pairs):
        if movers[i].unseen and j not in taken:
            taken.add(j)
            piece = pieces[j]
            movers[i].correct(piece, blur * length(piece[0] - eye[0], piece[1] - eye[1]) / 3)
    movers = [mover for mover in movers if not mover.is_over()]
    news = [
        (length(x - eye[0], y - eye[1]), x, y)
        for j, (x, y, has_moved) in enumerate(pieces)
        if has_moved and j not in taken
    ]
    for _, x, y in sorted(news):
        if len(movers) < _MOST and all(length(m.x - x, m.y - y) > _SAME for m in movers):
            movers.append(Mover(x, y))
    return movers
