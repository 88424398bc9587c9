"""Rolling stock of OSRD, the Open Source Railway Designer, whose RailJSON is in SI."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from coastpoint.domain.train import MAX_SPEED, Effort, Resistance, Train
from coastpoint.domain.units import KMH
from coastpoint.formats.documents import Document
from coastpoint.formats.foreign.common import OpenTable, brake_for, efficiency_note, unused_notes
from coastpoint.formats.schema import NotNegative, Positive
from coastpoint.formats.train_schema import RotatingFactor

_VERSIONS = {"railjson_version", "version"}
Values = Annotated[list[NotNegative], Field(min_length=2)]


class Curve(OpenTable):
    speeds: Values
    max_efforts: Values

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.speeds) != len(self.max_efforts):
            raise ValueError(
                f"there are {len(self.speeds)} speeds but {len(self.max_efforts)} max_efforts; "
                "give one for each."
            )
        for row, (before, after) in enumerate(pairwise(self.speeds), start=2):
            if after <= before:
                raise ValueError(f"speeds entry {row} is out of order; let speeds rise.")
        return self


class Mode(OpenTable):
    default_curve: Curve


class EffortCurves(OpenTable):
    default_mode: str
    modes: dict[str, Mode]

    @model_validator(mode="after")
    def _has_default(self) -> Self:
        if self.default_mode not in self.modes:
            raise ValueError(
                f"default_mode is {self.default_mode!r}; give one of the modes: "
                f"{', '.join(map(repr, self.modes)) or 'there is none'}."
            )
        return self


class Davis(OpenTable):
    type: Literal["davis"] = "davis"
    A: NotNegative
    B: NotNegative
    C: NotNegative


class Gamma(OpenTable):
    type: Literal["CONST", "MAX"] = "CONST"
    value: Positive


class StockFile(OpenTable):
    name: str | None = None
    mass: Positive
    length: Positive
    max_speed: Annotated[float, Field(ge=1, le=MAX_SPEED)]
    inertia_coefficient: RotatingFactor
    rolling_resistance: Davis
    effort_curves: EffortCurves
    const_gamma: Positive | None = None
    gamma: Gamma | None = None  # Up to RailJSON 3.2.

    @model_validator(mode="after")
    def _one_brake(self) -> Self:
        if (self.const_gamma is None) == (self.gamma is None):
            raise ValueError("Give the braking in m/s² as exactly one of const_gamma and gamma.")
        return self


def read_train(document: Document, default_name: str) -> Train:
    file = StockFile.read(document)
    name, efforts, davis = file.name or default_name, file.effort_curves, file.rolling_resistance
    given = efforts.modes[efforts.default_mode].default_curve
    curve = list(zip(given.speeds, given.max_efforts, strict=True))
    notes = [efficiency_note(name)]
    first, last = curve[0], curve[-1]
    if first[0] > 0 or last[0] < file.max_speed - 1e-6:
        notes.append(
            f"{name}: the effort curve runs from {first[0] / KMH:.4g} to {last[0] / KMH:.4g} km/h; "
            "beyond its ends, the force there is assumed."
        )
        curve = [(0.0, first[1])] * (first[0] > 0) + curve
        curve += [(file.max_speed, last[1])] * (last[0] < file.max_speed - 1e-6)
    return Train(
        name=name,
        mass=file.mass,
        rotating_mass_factor=file.inertia_coefficient,
        length=file.length,
        max_speed=file.max_speed,
        resistance=Resistance(a=davis.A, b=davis.B, c=davis.C),
        traction=Effort(curve=curve),
        warnings=(*notes, *unused_notes(name, _unused(file))),
        **_braking(file),
    )


def _braking(file: StockFile) -> dict[str, Any]:
    """CONST is the train's deceleration. MAX is the brake's share, to which the line adds."""
    rate = file.gamma.value if file.gamma else file.const_gamma or 0.0
    if file.gamma and file.gamma.type == "MAX":
        return {"friction_brake": Effort(max_force=rate * file.mass * file.inertia_coefficient)}
    brake = brake_for(rate, file.mass, file.inertia_coefficient)
    return {"friction_brake": brake, "max_deceleration": rate}


def _unused(file: StockFile) -> list[str]:
    efforts, modes = file.effort_curves, "effort_curves.modes."
    mode, place = efforts.modes[efforts.default_mode], f"{modes}{efforts.default_mode}."
    return [
        *(key for key in file.unused() if key not in _VERSIONS),
        *file.rolling_resistance.unused("rolling_resistance."),
        *(file.gamma.unused("gamma.") if file.gamma else ()),
        *efforts.unused("effort_curves."),
        *mode.unused(place),
        *mode.default_curve.unused(f"{place}default_curve."),
        *(modes + other for other in efforts.modes if other != efforts.default_mode),
    ]
