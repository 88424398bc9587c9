"""Clock times and timestamps, as seconds."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

from coastpoint.domain.errors import InputError
from coastpoint.domain.units import DAY, HOUR

_MOMENT = re.compile(
    r"(?:(?P<date>.{6,30}?)(?:T|,?\s+))??"
    r"(?P<first>\d{1,4}):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d))?(?:[.,](?P<fraction>\d+))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?P<zone>Z|UTC|GMT)?(?:(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.I,
)
_YEAR_FIRST = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
_DAY_FIRST = (*_YEAR_FIRST, "%d %m %Y", "%d %m %y")
_MONTH_FIRST = (*_YEAR_FIRST, "%m %d %Y", "%m %d %y")


class Moment(NamedTuple):
    day: str | None
    seconds: float  # From the day's start, on the clock in which it is written.
    offset: float | None  # Of that clock from UTC (s), if it is stated.

    @property
    def kind(self) -> tuple[bool, bool]:
        """Only moments of one kind can be compared."""
        return self.day is None, self.offset is None


def moment_in(text: str, form: str | None) -> Moment:
    """`form` is what the header says of a time in two parts: "hhmm" or "mmss"."""
    parts = _MOMENT.fullmatch(text)
    if parts is None:
        raise InputError(
            f"{text[:40]!r} is not a time; write it as 08:15:30 or 2024-05-17T08:15:30."
        )
    first, second, third = (int(parts[name] or 0) for name in ("first", "second", "third"))
    if not (parts["third"] or parts["date"] or parts["half"] or form == "hhmm"):
        if not (parts["fraction"] or form == "mmss"):
            raise InputError(
                f"{text!r} could be hours and minutes, or minutes and seconds; add (hh:mm) or "
                "(mm:ss) to the header."
            )
        first, second, third = 0, first, second
    if parts["half"]:
        first = first % 12 + 12 * (parts["half"].lower() == "p")
    seconds = first * HOUR + second * 60 + third + float(f"0.{parts['fraction'] or 0}")
    offset = 0.0 if parts["zone"] else None
    if parts["sign"]:
        offset = int(parts["hours"]) * HOUR + int(parts["minutes"] or 0) * 60
        offset *= 1 if parts["sign"] == "+" else -1
    return Moment(parts["date"], seconds, offset)


def seconds_of(moments: Sequence[Moment]) -> list[float]:
    """From the midnight before the first of them, on its clock. All are of one kind.

    That clock runs on through a change of offset, so that durations stay true.
    """
    days = _day_numbers(list(dict.fromkeys(m.day for m in moments if m.day)))
    first = moments[0].offset or 0.0
    return [
        seconds + (days[day] * DAY if day else 0) + first - (offset or 0.0)
        for day, seconds, offset in moments
    ]


def offset_text(offset: float) -> str:
    hours, minutes = divmod(round(abs(offset) / 60), 60)
    return f"UTC{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"


def _day_numbers(days: Sequence[str]) -> dict[str, int]:
    """Counted from the first. The order of day and month matters only if it changes that count."""
    readings = set()
    for forms in (_DAY_FIRST, _MONTH_FIRST):
        dates = [found for day in days if (found := _date(day, forms))]
        if len(dates) == len(days):
            readings.add(tuple((each - dates[0]).days for each in dates))
    # Days that follow each other are a run through midnight, and not a month apart.
    readings = {counts for counts in readings if counts == tuple(range(len(days)))} or readings
    if len(readings) != 1:
        unread = [day for day in days if not _date(day, _DAY_FIRST + _MONTH_FIRST)]
        cause = (
            f"{unread[0]!r} is not a date"
            if unread
            else f"{days[0]!r} and {days[-1]!r} do not show whether the day or the month is first"
        )
        raise InputError(f"{cause}; write dates as 2024-05-17.")
    return dict(zip(days, readings.pop(), strict=True))


def _date(text: str, forms: Sequence[str]) -> date | None:
    words = " ".join(re.findall(r"[^\W_]+", text))
    for form in forms:
        try:
            return datetime.strptime(words, form).date()
        except ValueError:
            continue
    return None
