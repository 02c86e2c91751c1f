"""Driving from the page. The page holds a lease on the laptop, and the laptop one on the robot."""

import threading
import time
from collections import deque
from contextlib import suppress

from host_tools.link.bidder import Bidder, LeaseLost
from host_tools.link.client import Client, Refused
from host_tools.link.port import LinkError

_SPEED, _TURN, _PRIORITY = 0.25, 1.0, 50  # As `outbid drive` has them.
_LEASE, _RENEWAL = 0.4, 0.1  # Seconds.
_NAME = "keys"


class Keys:
    """A press lasts while the page renews it. Once it has ended, only a new press drives."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._bidder = Bidder.through(client, _NAME, priority=_PRIORITY, lease=_LEASE)
        self._lock = threading.RLock()
        self._press: str | None = None
        self._ended: deque[str] = deque(maxlen=100)
        self._command, self._until, self._due = (0.0, 0.0), 0.0, 0.0
        self._has_joined = self._is_bidding = False

    def hold(self, press: str, forward: float, left: float) -> bool:
        """Whether the press still counts."""
        with self._lock:
            if press != self._press and press not in self._ended:
                self.release()
                self._press = press
            elif press != self._press:
                return False
            elif time.monotonic() > self._until:
                self.release()
                return False
            self._command = (forward * _SPEED, left * _TURN)
            self._until = time.monotonic() + _LEASE
            if not (forward or left):
                self.release()
            return True

    def release(self) -> None:
        with self._lock:
            if self._press is not None:
                self._ended.append(self._press)
            self._press = None

    def renew(self) -> None:
        with self._lock:
            if (now := time.monotonic()) > self._until:
                self.release()
            is_held, command = self._press is not None, self._command
        try:
            if is_held and not self._has_joined:
                self._bidder.join()
                self._has_joined = True
            elif is_held and now >= self._due:
                self._due, self._is_bidding = now + _RENEWAL, True
                self._bidder.bid({"motor": command})
            elif not is_held and self._is_bidding:
                self._is_bidding = False
                self._bidder.abstain()
        except (LeaseLost, Refused, LinkError):
            self._has_joined = self._is_bidding = False
            self.release()
            raise

    def forget(self) -> None:
        """The robot has restarted or been flashed, and knows of no bidder."""
        self._has_joined = self._is_bidding = False
        self.release()

    def leave(self) -> None:
        if self._has_joined:
            with suppress(LinkError, Refused):
                self._client.call("leave", name=_NAME)
