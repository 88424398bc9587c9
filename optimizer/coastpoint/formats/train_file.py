"""Our own format for trains."""

from typing import Annotated

from pydantic import Field

from coastpoint.domain.train import CurveResistance, Effort, Resistance, Train
from coastpoint.domain.units import KMH, KN, KW, PERMILLE, TONNE
from coastpoint.formats.documents import Document, naming
from coastpoint.formats.schema import (
    NotNegative,
    Positive,
    Share,
    Speed,
    Table,
    scaled,
    without_blanks,
    written,
)

DRAG = KN / KMH**2
_CURVE_KEYS = {
    "coefficient": ("coefficient_permille_m", PERMILLE),
    "offset": ("offset_m", 1.0),
    "tight_coefficient": ("tight_coefficient_permille_m", PERMILLE),
    "tight_offset": ("tight_offset_m", 1.0),
    "tight_below": ("tight_below_m", 1.0),
}


class ForcePoint(Table):
    speed_kmh: Speed
    force_kn: NotNegative


class EffortTable(Table):
    max_force_kn: Positive | None = None
    max_power_kw: Positive | None = None
    curve: list[ForcePoint] = Field(default_factory=list)


class TractionTable(EffortTable):
    efficiency: Annotated[float, Field(ge=0.01, le=1)]


class ElectricBrakeTable(EffortTable):
    efficiency: Share


class TunnelRow(Table):
    cross_section_m2: Positive
    c_kn_per_kmh2: NotNegative


class CurveTable(Table):
    coefficient_permille_m: NotNegative | None = None
    offset_m: NotNegative | None = None
    tight_coefficient_permille_m: NotNegative | None = None
    tight_offset_m: NotNegative | None = None
    tight_below_m: NotNegative | None = None


class ResistanceTable(Table):
    a_kn: NotNegative
    b_kn_per_kmh: NotNegative = 0.0
    c_kn_per_kmh2: NotNegative = 0.0
    tunnel: list[TunnelRow] = Field(default_factory=list)
    curve: CurveTable | None = None


class TrainFile(Table):
    name: str | None = None
    mass_t: Positive
    load_t: NotNegative = 0.0
    rotating_mass_factor: Annotated[float, Field(ge=1, le=2)] = 1.0
    length_m: NotNegative = 0.0
    max_speed_kmh: Annotated[float, Field(ge=1, le=700)]
    max_acceleration_m_per_s2: Positive | None = None
    max_deceleration_m_per_s2: Positive | None = None
    auxiliary_power_kw: NotNegative = 0.0
    resistance: ResistanceTable
    traction: TractionTable
    electric_brake: ElectricBrakeTable | None = None
    friction_brake: EffortTable | None = None


def read_train(document: Document, default_name: str) -> Train:
    file = TrainFile.read(document)
    electric, friction = file.electric_brake, file.friction_brake
    return Train(
        name=file.name or default_name,
        mass=file.mass_t * TONNE,
        load=file.load_t * TONNE,
        rotating_mass_factor=file.rotating_mass_factor,
        length=file.length_m,
        max_speed=file.max_speed_kmh * KMH,
        max_acceleration=file.max_acceleration_m_per_s2,
        max_deceleration=file.max_deceleration_m_per_s2,
        auxiliary_power=file.auxiliary_power_kw * KW,
        resistance=_read_resistance(file.resistance),
        traction=_read_effort("traction", file.traction),
        electric_brake=_read_effort("electric_brake", electric) if electric else None,
        friction_brake=_read_effort("friction_brake", friction) if friction else None,
        traction_efficiency=file.traction.efficiency,
        regeneration_efficiency=electric.efficiency if electric else 0.0,
    )


def _read_effort(key: str, table: EffortTable) -> Effort:
    with naming(key):
        return Effort(
            max_force=scaled(table.max_force_kn, KN),
            max_power=scaled(table.max_power_kw, KW),
            curve=[(point.speed_kmh * KMH, point.force_kn * KN) for point in table.curve],
        )


def _read_resistance(table: ResistanceTable) -> Resistance:
    given = table.curve.model_dump(exclude_none=True) if table.curve else {}
    curve = {name: given[key] * unit for name, (key, unit) in _CURVE_KEYS.items() if key in given}
    with naming("resistance"):
        return Resistance(
            a=table.a_kn * KN,
            b=table.b_kn_per_kmh * KN / KMH,
            c=table.c_kn_per_kmh2 * DRAG,
            tunnel=[(row.cross_section_m2, row.c_kn_per_kmh2 * DRAG) for row in table.tunnel],
            curve=CurveResistance(**curve),
        )


def train_document(train: Train) -> Document:
    return without_blanks(
        {
            "name": train.name,
            "mass_t": written(train.mass, TONNE),
            "load_t": written(train.load, TONNE),
            "rotating_mass_factor": written(train.rotating_mass_factor),
            "length_m": written(train.length),
            "max_speed_kmh": written(train.max_speed, KMH),
            "max_acceleration_m_per_s2": written(train.max_acceleration),
            "max_deceleration_m_per_s2": written(train.max_deceleration),
            "auxiliary_power_kw": written(train.auxiliary_power, KW),
            "resistance": _resistance_document(train.resistance),
            "traction": _effort_document(train.traction, train.traction_efficiency),
            "electric_brake": _effort_document(train.electric_brake, train.regeneration_efficiency),
            "friction_brake": _effort_document(train.friction_brake, None),
        }
    )


def _effort_document(effort: Effort | None, efficiency: float | None) -> Document | None:
    if effort is None:
        return None
    return without_blanks(
        {
            "max_force_kn": written(effort.max_force, KN),
            "max_power_kw": written(effort.max_power, KW),
            "efficiency": written(efficiency),
            "curve": [
                {"speed_kmh": written(speed, KMH), "force_kn": written(force, KN)}
                for speed, force in effort.curve
            ],
        }
    )


def _resistance_document(resistance: Resistance) -> Document:
    return without_blanks(
        {
            "a_kn": written(resistance.a, KN),
            "b_kn_per_kmh": written(resistance.b, KN / KMH),
            "c_kn_per_kmh2": written(resistance.c, DRAG),
            "tunnel": [
                {"cross_section_m2": written(area), "c_kn_per_kmh2": written(drag, DRAG)}
                for area, drag in resistance.tunnel
            ],
            "curve": {
                key: written(getattr(resistance.curve, name), unit)
                for name, (key, unit) in _CURVE_KEYS.items()
            },
        }
    )
