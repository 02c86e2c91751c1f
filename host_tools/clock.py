"""Wall-clock times, as people read and type them. All are in this computer's time zone."""

import re
from bisect import bisect_right
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

from host_tools.files import InputError

DAY = 86400  # Seconds.
_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), DAY),
    **dict.fromkeys(("w", "week", "weeks"), 7 * DAY),
}
_AMOUNT = r"(\d{1,9}(?:\.\d+)?)\s*([a-z]+)\s*"
_TIME = r"(?:^|(?<=[ t]))(\d\d?)(?::(\d\d)(?::(\d\d)(?:\.\d+)?)?|(?= ?[ap]m)) ?([ap]m)?$"
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DATES = ("%Y-%m-%d", "%Y/%m/%d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d.%m.%Y")
_FORMS = '14:30, 2:30pm, "yesterday 14:30", friday, "3 May 14:30", 2026-05-03 or "20m ago"'


def shown(clock: float, form: str = "%Y-%m-%d %H:%M:%S") -> str:
    try:
        return datetime.fromtimestamp(clock).strftime(form)
    except (OverflowError, OSError, ValueError):
        return "no valid time"


def lasting(seconds: float) -> str:
    for unit, size in (("days", DAY), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s"


def parse_duration(text: str, flag: str) -> float:
    """In seconds."""
    words = text.strip().lower()
    amounts = re.findall(_AMOUNT, words)
    if not re.fullmatch(f"(?:{_AMOUNT})+", words) or any(u not in _UNITS for _, u in amounts):
        raise InputError(f'{flag} "{text}" is not a length of time. Try 90s, 10m, 1h30m or 2d')
    return sum(float(count) * _UNITS[unit] for count, unit in amounts)


def parse_moment(
    text: str, flag: str, now: float, after: float | None = None
) -> tuple[float, float]:
    """When it begins and ends: a date lasts a day, and 14:30 a minute.

    A time with no date is the last one before `now`, or else the first one `after` that moment.
    """
    words = " ".join(text.lower().replace(",", " ").split())
    if words == "now":
        return now, now
    if words.endswith("ago"):
        then = now - parse_duration(words.removesuffix("ago"), flag)
        return then, then
    with suppress(ValueError, OverflowError, OSError):
        if (zoned := datetime.fromisoformat(text.strip().upper())).tzinfo:
            return zoned.timestamp(), zoned.timestamp() + 1
    with suppress(ValueError, OverflowError, OSError):
        today = date.fromtimestamp(now)
        if not (found := re.search(_TIME, words)):
            midnight = datetime.combine(_day(words, today), time())
            return midnight.timestamp(), (midnight + timedelta(1)).timestamp()
        hour, minute, second = (int(part or 0) for part in found.groups()[:3])
        if found[4] and 1 <= hour <= 12:
            hour = hour % 12 + 12 * (found[4] == "pm")
        of_day, span = time(hour, minute, second), 1 if found[3] else 60
        if named := re.sub(r"(?<=\d)t$|\bat $", "", words[: found.start()]).strip():
            moment = datetime.combine(_day(named, today), of_day)
        elif after is None:
            moment = datetime.combine(today, of_day)
            moment -= timedelta(moment.timestamp() > now)
        else:
            moment = datetime.combine(date.fromtimestamp(after), of_day)
            moment += timedelta(moment.timestamp() + span <= after)
        return moment.timestamp(), moment.timestamp() + span
    raise InputError(f'{flag} "{text}" is not a time. Try {_FORMS}')


def _day(words: str, today: date) -> date:
    if words in ("today", "yesterday"):
        return today - timedelta(words == "yesterday")
    for number, name in enumerate(_WEEKDAYS):
        if words in (name, name[:3]):
            return today - timedelta((today.weekday() - number) % 7)
    for form in _DATES:
        for year in ("", f" {today.year}", f" {today.year - 1}"):
            with suppress(ValueError):
                day = datetime.strptime(words + year, form).date()
                if not year or day <= today:
                    return day
    raise ValueError(words)


class Clocks:
    """From a recording's `ms` to the wall clock, which leaps at each restart."""

    def __init__(self) -> None:
        self._from_ms: list[int] = []
        self._epochs: list[float] = []

    def __bool__(self) -> bool:
        return bool(self._epochs)

    def note(self, ms: int, message: Mapping[str, Any]) -> None:
        if "clock" in message:
            epoch = message["clock"] - ms / 1000
            if not self._epochs or abs(epoch - self._epochs[-1]) > 0.01:
                self._from_ms.append(ms)
                self._epochs.append(epoch)

    def at(self, ms: float) -> float:
        return self._epochs[max(0, bisect_right(self._from_ms, ms) - 1)] + ms / 1000

    def label(self, ms: float, digits: int = 1) -> str:
        """The time of day, or else the seconds."""
        return shown(self.at(ms), "%H:%M:%S") if self else f"{ms / 1000:.{digits}f} s"
