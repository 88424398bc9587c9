"""Rolling stock as a train."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from coastpoint.domain.errors import InputError
from coastpoint.domain.train import Effort, Resistance, Train
from coastpoint.domain.units import GRAVITY, KMH, PERMILLE, TONNE
from coastpoint.formats.documents import Document
from coastpoint.formats.faults import raise_faults
from coastpoint.formats.foreign.common import OpenTable, brake_for, efficiency_note, unused_notes
from coastpoint.formats.foreign.railtoolkit.keys import Name, unused_keys
from coastpoint.formats.schema import NotNegative, Positive
from coastpoint.formats.train_schema import RotatingFactor, TopSpeed

# The resistance formulas count speed in hundreds of km/h, and some add a head wind.
_UNIT_SPEED = 100 * KMH
_HEAD_WIND = 15 * KMH
_PASSENGER_BRAKING, _FREIGHT_BRAKING = 0.375, 0.225


def _effort_point(row: list[float]) -> list[float]:
    if len(row) != 2:
        raise ValueError("give [speed in km/h, force in N].")
    return row


EffortPoint = Annotated[list[NotNegative], AfterValidator(_effort_point)]


class Vehicle(OpenTable):
    id: Name
    name: Name | None = None
    vehicle_type: Literal["traction unit", "multiple unit", "passenger", "freight"]
    length: Positive
    mass: Positive
    load_limit: NotNegative = 0.0
    mass_traction: NotNegative | None = None
    speed_limit: TopSpeed | None = None
    a_braking: Annotated[float, Field(ge=-10, le=10)] | None = None
    rotation_mass: RotatingFactor | None = None
    base_resistance: NotNegative = 0.0
    rolling_resistance: NotNegative = 0.0
    air_resistance: NotNegative = 0.0
    tractive_effort: list[EffortPoint] = Field(default_factory=list)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.mass_traction or 0.0) > self.mass + self.load_limit:
            raise ValueError("mass_traction exceeds the mass; give both in t.")
        if self.a_braking == 0:
            raise ValueError("a_braking is 0; give the deceleration in m/s², such as -0.5.")
        for row, (before, after) in enumerate(pairwise(self.tractive_effort), start=2):
            if after[0] <= before[0]:
                raise ValueError(f"tractive_effort entry {row} is out of order; let speeds rise.")
        return self

    @property
    def is_powered(self) -> bool:
        return self.vehicle_type.endswith("unit")

    def davis(self) -> tuple[float, float, float]:
        """Its running resistance, multiplied out to a + b·v + c·v² in SI."""
        per_tonne = TONNE * GRAVITY * PERMILLE
        weight = per_tonne * (self.mass if self.is_powered else self.mass + self.load_limit)
        steady, linear = self.base_resistance * weight, 0.0
        if self.is_powered:
            driven = (
                weight
                if self.mass_traction is None
                else min(per_tonne * self.mass_traction, weight)
            )
            steady = self.base_resistance * driven + self.rolling_resistance * (weight - driven)
        elif self.vehicle_type == "passenger":
            linear = self.rolling_resistance * weight / _UNIT_SPEED
        air = self.air_resistance * weight / _UNIT_SPEED**2
        wind = 0.0 if self.vehicle_type == "freight" else _HEAD_WIND
        return steady + air * wind**2, linear + 2 * air * wind, air


class Formation(OpenTable):
    id: Name | None = None
    name: Name | None = None
    formation: Annotated[list[Name], Field(min_length=1)]


class StockFile(OpenTable):
    trains: list[Formation] = Field(default_factory=list)
    vehicles: Annotated[list[Vehicle], Field(min_length=1)]


def read_train(document: Document, default_name: str) -> Train:
    file = StockFile.read(document)
    train = _first_train(file)
    name, cars = train.name or train.id or default_name, _cars(train, file.vehicles)
    vehicles = [vehicle for vehicle, _ in cars]
    limits = [vehicle.speed_limit for vehicle in vehicles if vehicle.speed_limit]
    traction = _traction(cars, min(limits, default=0.0))
    empty = sum(count * vehicle.mass for vehicle, count in cars)
    mass = TONNE * (empty + sum(count * vehicle.load_limit for vehicle, count in cars))
    rotating = sum(count * vehicle.mass * (vehicle.rotation_mass or 1.0) for vehicle, count in cars)
    factor = min(max(rotating / empty, 1.0), 2.0)
    stated = [abs(vehicle.a_braking) for vehicle in vehicles if vehicle.a_braking]
    passengers = any(each.vehicle_type in ("passenger", "multiple unit") for each in vehicles)
    braking = min(stated, default=_PASSENGER_BRAKING if passengers else _FREIGHT_BRAKING)
    a, b, c = (sum(count * vehicle.davis()[i] for vehicle, count in cars) for i in range(3))
    assumed = list(_left_out(vehicles))
    if not stated:
        assumed.append(f"no a_braking is given; braking at {braking:g} m/s² is assumed.")
    if not limits:
        assumed.append("no speed_limit is given; the end of tractive_effort is the top speed.")
    if len(file.trains) > 1:
        assumed.append(f"the file has {len(file.trains)} trains; the first is read.")
    unused = unused_keys(file, train, *vehicles)
    if any(each.vehicle_type == "freight" and each.rolling_resistance for each in vehicles):
        unused.append("rolling_resistance of freight wagons")
    return Train(
        name=name,
        # The load is part of the mass, since the format's rotating-mass factor applies to both.
        mass=mass,
        rotating_mass_factor=factor,
        length=sum(count * vehicle.length for vehicle, count in cars),
        max_speed=min(limits) * KMH if limits else traction.curve[-1][0],
        max_deceleration=braking,
        resistance=Resistance(a=a, b=b, c=c),
        traction=traction,
        friction_brake=brake_for(braking, mass, factor),
        warnings=(
            efficiency_note(name),
            *(f"{name}: {note}" for note in assumed),
            *unused_notes(name, unused),
        ),
    )


def _first_train(file: StockFile) -> Formation:
    if file.trains:
        return file.trains[0]
    if len(file.vehicles) > 1:
        raise InputError("trains is missing; add one whose formation lists the vehicles' ids.")
    only = file.vehicles[0]
    return Formation(name=only.name or only.id, formation=[only.id])


def _cars(train: Formation, vehicles: Sequence[Vehicle]) -> list[tuple[Vehicle, int]]:
    by_id, counts = {vehicle.id: vehicle for vehicle in vehicles}, Counter(train.formation)
    known = ", ".join(map(repr, list(by_id)[:20]))
    faults = [
        f"vehicles: the id {key!r} appears {times} times; give each vehicle its own."
        for key, times in Counter(vehicle.id for vehicle in vehicles).items()
        if times > 1
    ] + [
        f"trains entry 1, formation: no vehicle has the id {key!r}; add it, or choose from {known}."
        for key in counts
        if key not in by_id
    ]
    raise_faults(faults)
    return [(by_id[key], count) for key, count in counts.items()]


def _traction(cars: Sequence[tuple[Vehicle, int]], top_kmh: float) -> Effort:
    """The sum of all curves, as far as the shortest goes."""
    pulling = [(vehicle, count) for vehicle, count in cars if vehicle.tractive_effort]
    if not pulling:
        raise InputError(
            "No vehicle of the train has tractive_effort; add it, or check that the file is whole."
        )
    raise_faults(
        [
            f"Vehicle {vehicle.id!r}: tractive_effort spans {curve[0][0]:g} to {curve[-1][0]:g} "
            "km/h; give it from 0 to the train's top speed, or check that the file is whole."
            for vehicle, _ in pulling
            if (curve := vehicle.tractive_effort)[0][0] > 0 or curve[-1][0] < max(top_kmh, 1)
        ]
    )
    end = min(vehicle.tractive_effort[-1][0] for vehicle, _ in pulling)
    speeds = sorted({v for vehicle, _ in pulling for v, _ in vehicle.tractive_effort if v <= end})
    forces = np.zeros(len(speeds))
    with np.errstate(over="ignore"):  # Effort refuses what is not finite.
        for vehicle, count in pulling:
            given = np.array(vehicle.tractive_effort)
            forces += count * np.interp(speeds, given[:, 0], given[:, 1])
    return Effort(curve=[(v * KMH, f) for v, f in zip(speeds, forces.tolist(), strict=True)])


def _left_out(vehicles: Sequence[Vehicle]) -> Iterator[str]:
    for key, default in (("rotation_mass", 1), ("base_resistance", 0), ("air_resistance", 0)):
        lacking = [
            repr(each.id)
            for each in vehicles
            if key not in each.model_fields_set or getattr(each, key) is None
        ]
        if lacking:
            yield f"no {key} is given for {', '.join(lacking)}; {default} is assumed."
    if idle := [repr(each.id) for each in vehicles if each.is_powered and not each.tractive_effort]:
        yield f"no tractive_effort is given for {', '.join(idle)}; it is taken as hauled."
