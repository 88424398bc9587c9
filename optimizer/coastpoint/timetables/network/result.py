"""The result for a whole service day."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from coastpoint.batch.journal import Journal
from coastpoint.domain.network import Feed
from coastpoint.domain.units import KWH
from coastpoint.simulator.profile import Profile
from coastpoint.simulator.result import Result
from coastpoint.timetables.network.corridors import Place
from coastpoint.timetables.network.demand import Demand
from coastpoint.timetables.network.legs import Leg, Railway, profile_in
from coastpoint.timetables.network.retiming import Retimed, Rules
from coastpoint.timetables.network.services import Outcomes, Service

STATUSES = ON_TIME, WITHIN_ROUNDING, LATE, FAILED = "on time", "within rounding", "late", "failed"


def status_of(service: Service, resolution: float) -> str:
    """A published time stands for all up to the next that the feed could state."""
    if service.failure:
        return FAILED
    if not service.delay.seconds:
        return ON_TIME
    return WITHIN_ROUNDING if service.delay.seconds < resolution else LATE


def profiles_in(journal: Journal, legs: Sequence[Leg]) -> Iterator[tuple[Leg, Profile]]:
    return ((legs[number], profile_in(row)) for number, row in journal.rows() if "profile" in row)


@dataclass(frozen=True, eq=False, repr=False)
class FeedResult(Result):
    """`to_frame()` has a row for each trip, and `summary()` the totals and the power demand."""

    warnings: tuple[str, ...]
    _feed: Feed
    _railway: Railway
    _lines: Mapping[str, int]  # By route as given, the number of its line in the railway.
    _rules: Rules
    _services: Sequence[Service]
    _places: Sequence[Place]  # Of the services that are driven.
    _outcomes: Outcomes  # In the order of the journal.
    _journal: Journal
    _demand: Demand
    _retimed: Mapping[str, Retimed] | None
    _solve_time: float

    @property
    def energy_kwh(self) -> float:
        """Net energy at the supply of all trips that could be driven, dwell included."""
        return sum(service.energy for service in self._services) / KWH

    @property
    def _driven(self) -> list[Service]:
        return [service for service in self._services if not service.failure]

    def __repr__(self) -> str:
        return (
            f"<FeedResult {self._feed.name}, {self._feed.date}: {len(self._services):,} trips, "
            f"{self.energy_kwh:,.0f} kWh>"
        )
