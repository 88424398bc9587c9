"""Our own format for trains."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from coastpoint.domain.battery import BatteryCell
from coastpoint.domain.consist import Car, consist
from coastpoint.domain.drivetrain import Efficiency
from coastpoint.domain.errors import InputError
from coastpoint.domain.train import CurveResistance, Effort, Resistance, Train
from coastpoint.domain.units import KMH, KN, KW, PERMILLE, TONNE
from coastpoint.formats import equipment_tables as equipment
from coastpoint.formats.documents import Document, naming
from coastpoint.formats.schema import (
    NotNegative,
    Plain,
    Positive,
    Share,
    Speed,
    Table,
    means,
    without_blanks,
    written,
)
from coastpoint.formats.train_tables import SheetsFrom, with_tables_in_place

DRAG = KN / KMH**2
TopSpeed = Annotated[float, Field(ge=1, le=700)]
RotatingFactor = Annotated[float, Field(ge=1, le=2)]


class ForcePoint(Table):
    speed_kmh: Speed
    force_kn: NotNegative


class EffortTable(Plain):
    max_force_kn: Annotated[Positive | None, means("max_force", KN)] = None
    max_power_kw: Annotated[Positive | None, means("max_power", KW)] = None
    power_falls_from_kmh: Annotated[Positive | None, means("power_falls_from", KMH)] = None
    curve: list[ForcePoint] = Field(default_factory=list)

    def effort(self) -> Effort:
        curve = [(point.speed_kmh * KMH, point.force_kn * KN) for point in self.curve]
        return Effort(curve=curve, **self.arguments())


class SupplyPoint(Table):
    speed_kmh: Speed
    voltage_v: NotNegative
    current_a: NotNegative


class MotorTable(EffortTable):
    efficiency: equipment.EfficiencyValue | None = None


class TractionTable(MotorTable):
    supply: list[SupplyPoint] = Field(default_factory=list)
    circuits: equipment.Count | None = None


class TunnelRow(Table):
    cross_section_m2: Positive
    c_kn_per_kmh2: NotNegative


class CurveTable(Plain):
    coefficient_permille_m: Annotated[NotNegative | None, means("coefficient", PERMILLE)] = None
    offset_m: Annotated[NotNegative | None, means("offset")] = None
    tight_coefficient_permille_m: Annotated[
        NotNegative | None, means("tight_coefficient", PERMILLE)
    ] = None
    tight_offset_m: Annotated[NotNegative | None, means("tight_offset")] = None
    tight_below_m: Annotated[NotNegative | None, means("tight_below")] = None


class ResistanceTable(Plain):
    a_kn: Annotated[NotNegative | None, means("a", KN)] = None
    b_kn_per_kmh: Annotated[NotNegative | None, means("b", KN / KMH)] = None
    c_kn_per_kmh2: Annotated[NotNegative | None, means("c", DRAG)] = None
    starting_kn: Annotated[NotNegative | None, means("starting", KN)] = None
    starting_speed_kmh: Annotated[Speed | None, means("starting_speed", KMH)] = None
    tunnel: list[TunnelRow] = Field(default_factory=list)
    curve: CurveTable | None = None

    def resistance(self) -> Resistance:
        with naming("resistance"):
            return Resistance(
                tunnel=[(row.cross_section_m2, row.c_kn_per_kmh2 * DRAG) for row in self.tunnel],
                curve=CurveResistance(**self.curve.arguments() if self.curve else {}),
                **{"a": 0.0} | self.arguments(),
            )


class CarTable(Plain):
    name: str | None = None
    count: equipment.Count = 1
    mass_t: Annotated[Positive, means("mass", TONNE)]
    load_t: Annotated[NotNegative | None, means("load", TONNE)] = None
    length_m: Annotated[NotNegative | None, means("length")] = None
    max_speed_kmh: Annotated[TopSpeed | None, means("max_speed", KMH)] = None
    rotating_mass_factor: Annotated[RotatingFactor | None, means("rotating_mass_factor")] = None
    auxiliary_power_kw: Annotated[NotNegative | None, means("auxiliary_power", KW)] = None
    a_permille: Annotated[NotNegative | None, means("rolling", PERMILLE)] = None
    b_permille_per_kmh: Annotated[NotNegative | None, means("linear_drag", PERMILLE / KMH)] = None
    c_permille_per_kmh2: Annotated[
        NotNegative | None, means("weighted_air_drag", PERMILLE / KMH**2)
    ] = None
    c_kn_per_kmh2: Annotated[NotNegative | None, means("air_drag", DRAG)] = None
    starting_permille: Annotated[NotNegative | None, means("starting", PERMILLE)] = None


class TrainFile(Plain):
    name: str | None = None
    mass_t: Annotated[Positive | None, means("mass", TONNE)] = None
    load_t: Annotated[NotNegative | None, means("load", TONNE)] = None
    rotating_mass_factor: Annotated[RotatingFactor | None, means("rotating_mass_factor")] = None
    length_m: Annotated[NotNegative | None, means("length")] = None
    max_speed_kmh: Annotated[TopSpeed | None, means("max_speed", KMH)] = None
    max_acceleration_m_per_s2: Annotated[Positive | None, means("max_acceleration")] = None
    max_deceleration_m_per_s2: Annotated[Positive | None, means("max_deceleration")] = None
    auxiliary_power_kw: Annotated[NotNegative | None, means("auxiliary_power", KW)] = None
    receptivity: Annotated[Share | None, means("receptivity")] = None
    reported_point: Literal["head", "middle", "tail"] = "head"
    load_factor: Annotated[float, Field(ge=0, le=5)] = 1.0
    cars: list[CarTable] = Field(default_factory=list)
    resistance: ResistanceTable | None = None
    traction: TractionTable
    electric_brake: MotorTable | None = None
    friction_brake: EffortTable | None = None
    adhesion: equipment.AdhesionTable | None = None
    power_chain: equipment.ChainTable | None = None
    hvac: equipment.HvacTable | None = None
    battery: equipment.BatteryTable | None = None


def read_train(
    document: Document,
    default_name: str,
    cell_from: Callable[[Any], BatteryCell],
    sheets_from: SheetsFrom | None = None,
) -> Train:
    """Without `sheets_from`, a curve or a map that names a file is refused."""
    document, notes = with_tables_in_place(document, sheets_from)
    file = TrainFile.read(document)
    fields: dict[str, Any] = file.arguments() | _efforts(file) | _equipment(file, cell_from)
    fields.update(
        name=file.name or default_name, reported_point=file.reported_point, warnings=notes
    )
    resistance = (file.resistance or ResistanceTable()).resistance()
    if file.cars:
        for key in ("mass_t", "load_t", "rotating_mass_factor", "length_m"):
            if getattr(file, key) is not None:
                raise InputError(f"{key} follows from the cars; leave it out.")
        cars = [Car(count=car.count, **car.arguments()) for car in file.cars]
        fields["warnings"] += tuple(f"{fields['name']}: {note}" for note in _left_out_of_cars(file))
        return consist(cars, load_factor=file.load_factor, resistance=resistance, **fields)
    required = {
        "mass_t": file.mass_t,
        "max_speed_kmh": file.max_speed_kmh,
        "resistance.a_kn": file.resistance and file.resistance.a_kn,
    }
    if missing := [key for key, value in required.items() if value is None]:
        raise InputError("\n".join(f"{key} is missing; add it." for key in missing))
    train = Train(resistance=resistance, **fields)
    return replace(train, load=train.load * file.load_factor)


def _left_out_of_cars(file: TrainFile) -> Iterator[str]:
    """Defaults that flatter a train of cars. Writing the value out, even a 0, settles it."""
    running = {"rolling", "linear_drag", "weighted_air_drag", "air_drag"}
    bare = [str(i) for i, car in enumerate(file.cars, 1) if not running & car.arguments().keys()]
    if bare and not (file.resistance and {"a", "b", "c"} & file.resistance.arguments().keys()):
        which = (
            "the cars have" if len(bare) == len(file.cars) else f"cars entry {', '.join(bare)} has"
        )
        yield (
            f"{which} no running resistance, so the energy is too low; give each car a_permille "
            "and c_kn_per_kmh2, or the train a [resistance] table."
        )
    if file.adhesion and file.adhesion.driven_share is None:
        yield (
            "adhesion has no driven_share, so every axle of every car counts as driven; give the "
            "share of the train's weight that is on driven axles."
        )


def _efforts(file: TrainFile) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, efficiency_field in (
        ("traction", "traction_efficiency"),
        ("electric_brake", "regeneration_efficiency"),
        ("friction_brake", None),
    ):
        if (table := getattr(file, key)) is not None:
            with naming(key):
                fields[key] = table.effort()
                if (
                    efficiency_field
                    and (given := _efficiency(file, table, fields[key])) is not None
                ):
                    fields[efficiency_field] = given
    return fields


def _efficiency(file: TrainFile, table: MotorTable, effort: Effort) -> Efficiency | None:
    """From the one of three sources that the file gives; None for a power chain."""
    supply = table.supply if isinstance(table, TractionTable) else []
    sources = sum((table.efficiency is not None, bool(supply), file.power_chain is not None))
    if sources != 1:
        ways = "efficiency, supply or" if isinstance(table, TractionTable) else "efficiency or"
        raise InputError(f"Give exactly one of {ways} a power_chain.")
    if isinstance(table, TractionTable) and (supply or table.circuits):
        from coastpoint.energy.maps import efficiency_from_current

        if not supply:
            raise InputError("circuits has no meaning without supply; leave it out.")
        rows = [(point.speed_kmh * KMH, point.voltage_v, point.current_a) for point in supply]
        return efficiency_from_current(effort, rows, circuits=table.circuits or 1)
    return (
        None
        if table.efficiency is None
        else equipment.read_efficiency(table.efficiency, "forces_kn")
    )


def _equipment(file: TrainFile, cell_from: Callable[[Any], BatteryCell]) -> dict[str, Any]:
    with naming("battery.cell"):
        cell = file.battery and cell_from(file.battery.cell)
    return {
        "adhesion": file.adhesion and file.adhesion.adhesion(),
        "power_chain": file.power_chain and equipment.read_chain(file.power_chain),
        "hvac": file.hvac and file.hvac.hvac(file.load_factor),
        "battery": file.battery and cell and file.battery.battery(cell),
    }


def train_document(train: Train) -> Document:
    chain = train.power_chain
    return without_blanks(
        {
            "name": train.name,
            **TrainFile.document(train),
            "reported_point": train.reported_point,
            "resistance": _resistance_document(train.resistance),
            "traction": _effort_document(
                train.traction, None if chain else train.traction_efficiency
            ),
            "electric_brake": _effort_document(
                train.electric_brake, None if chain else train.regeneration_efficiency
            ),
            "friction_brake": _effort_document(train.friction_brake, None),
            "adhesion": train.adhesion and equipment.AdhesionTable.document(train.adhesion),
            "hvac": train.hvac and equipment.HvacTable.document(train.hvac),
            "battery": train.battery and equipment.battery_document(train.battery),
        }
    ) | ({"power_chain": equipment.chain_document(chain)} if chain else {})


def _effort_document(effort: Effort | None, efficiency: Efficiency | None) -> Document | None:
    if effort is None:
        return None
    curve = [
        {"speed_kmh": written(speed, KMH), "force_kn": written(force, KN)}
        for speed, force in effort.curve
    ]
    mapped = None if efficiency is None else equipment.efficiency_document(efficiency, "forces_kn")
    return without_blanks(EffortTable.document(effort) | {"efficiency": mapped, "curve": curve})


def _resistance_document(resistance: Resistance) -> Document:
    tunnel = [
        {"cross_section_m2": written(area), "c_kn_per_kmh2": written(drag, DRAG)}
        for area, drag in resistance.tunnel
    ]
    more = {"tunnel": tunnel, "curve": CurveTable.document(resistance.curve)}
    return without_blanks(ResistanceTable.document(resistance) | more)
