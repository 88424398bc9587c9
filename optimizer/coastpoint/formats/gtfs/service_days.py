"""Which services run on which day. Days are ordinals, and day 1 is a Monday."""

import datetime
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coastpoint.domain.errors import InputError
from coastpoint.domain.wording import counted
from coastpoint.formats.gtfs.cells import choice, day_number
from coastpoint.formats.gtfs.files import FeedFiles
from coastpoint.formats.gtfs.rows import rows

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_RUNS = {"1": "a day with service", "0": "a day without"}
_EXCEPTIONS = {"1": "added service", "2": "removed service"}


class Period(NamedTuple):
    first: int
    last: int
    weekdays: tuple[bool, ...]


@dataclass
class Service:
    periods: list[Period]
    exceptions: dict[int, bool]

    def runs_on(self, day: int) -> bool:
        if day in self.exceptions:
            return self.exceptions[day]
        return any(p.first <= day <= p.last and p.weekdays[(day - 1) % 7] for p in self.periods)

    def days(self) -> NDArray[np.int64]:
        regular = [
            np.arange(period.first + (weekday + 1 - period.first) % 7, period.last + 1, 7)
            for period in self.periods
            for weekday in range(7)
            if period.weekdays[weekday]
        ]
        added = np.array([day for day, runs in self.exceptions.items() if runs], np.int64)
        removed = [day for day, runs in self.exceptions.items() if not runs]
        days = np.concatenate([*regular, added])
        return days[~np.isin(days, removed)]


def read_services(files: FeedFiles, wanted: Container[str]) -> dict[str, Service]:
    if not {"calendar.txt", "calendar_dates.txt"} & set(files.names):
        raise InputError(
            "The feed has neither calendar.txt nor calendar_dates.txt; add one, to say when the "
            "trips run."
        )
    services: dict[str, Service] = defaultdict(lambda: Service([], {}))
    if "calendar.txt" in files.names:
        columns = ("service_id", *_WEEKDAYS, "start_date", "end_date")
        for row in rows(files, "calendar.txt", columns, only=wanted):
            first, last = day_number(row, "start_date"), day_number(row, "end_date")
            if last < first:
                raise row.error("end_date is before start_date; swap or mend them.")
            weekdays = tuple(choice(row, weekday, _RUNS) == "1" for weekday in _WEEKDAYS)
            services[row.cells["service_id"]].periods.append(Period(first, last, weekdays))
    if "calendar_dates.txt" in files.names:
        for row in rows(
            files, "calendar_dates.txt", ("service_id", "date", "exception_type"), only=wanted
        ):
            runs = choice(row, "exception_type", _EXCEPTIONS) == "1"
            exceptions = services[row.cells["service_id"]].exceptions
            if exceptions.setdefault(day_number(row, "date"), runs) != runs:
                raise row.error("The service is both added and removed on this date; keep one.")
    return dict(services)


def read_validity(files: FeedFiles, notes: list[str]) -> range:
    """The days for which feed_info.txt says that the timetable is complete."""
    first, last = 1, datetime.date.max.toordinal()
    if "feed_info.txt" in files.names:
        try:
            for row in rows(files, "feed_info.txt", (), ("feed_start_date", "feed_end_date")):
                if row.cells["feed_start_date"]:
                    first = day_number(row, "feed_start_date")
                if row.cells["feed_end_date"]:
                    last = day_number(row, "feed_end_date")
        except InputError as error:
            notes.append(f"{error} The day may lie outside the feed's dates, and so lack trips.")
    return range(first, last + 1)


def validity_notes(date: datetime.date, validity: range) -> Iterator[str]:
    if date.toordinal() not in validity:
        is_early = date.toordinal() < validity.start
        bound = f"from {_date(validity.start)}" if is_early else f"to {_date(validity.stop - 1)}"
        yield (
            f"By feed_info.txt the timetable is complete only {bound}, so trips may be missing on "
            f"{date}, and the energy too low."
        )


def service_date(
    services: Mapping[str, Service],
    trips_by_service: Mapping[str, int],
    wanted: datetime.date | None,
    validity: range,
    notes: list[str],
) -> datetime.date:
    """`wanted` if a trip runs then, and without it the first of the busiest weekdays."""
    if wanted and any(service.runs_on(wanted.toordinal()) for service in services.values()):
        return wanted
    trips_by_day = np.zeros(datetime.date.max.toordinal() + 1, np.int32)
    for service_id, service in services.items():
        trips_by_day[service.days()] += trips_by_service[service_id]
    days = np.flatnonzero(trips_by_day)
    if not days.size:
        raise InputError(
            "No trip of these rail routes runs on any date; check that trips.txt has some, and "
            "that their service_id is in calendar.txt or calendar_dates.txt."
        )
    if wanted:
        nearest = days[np.argmin(np.abs(days - wanted.toordinal()))]
        raise InputError(
            f"No rail trip runs on {wanted}. The feed has them from {_date(days[0])} to "
            f"{_date(days[-1])}; choose a date with service, such as {_date(nearest)}."
        )
    valid = days[(days >= validity.start) & (days < validity.stop)]
    days = valid if valid.size else days
    weekdays = days[(days - 1) % 7 < 5]
    candidates, kind = (weekdays, "weekday") if weekdays.size else (days, "day")
    busiest = candidates[np.argmax(trips_by_day[candidates])]
    notes.append(
        f"No date was given, so {_WEEKDAYS[(busiest - 1) % 7].title()} {_date(busiest)} is taken: "
        f"the first {kind} with the most rail trips ({counted(trips_by_day[busiest], 'trip')})."
    )
    return _date(busiest)


def _date(day: int) -> datetime.date:
    return datetime.date.fromordinal(int(day))
