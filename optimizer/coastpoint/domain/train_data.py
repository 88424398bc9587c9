"""What a journey says of its train, and a train fitted to that."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from coastpoint.domain.checks import (
    convert_numbers,
    freeze_pairs,
    require_between,
    require_not_negative,
    require_positive,
)
from coastpoint.domain.train import MAX_SPEED, Adhesion, Effort, Train
from coastpoint.domain.units import TONNE
from coastpoint.domain.wording import listed

_MAY_BE_ZERO = ("davis_a", "davis_b", "davis_c", "length")


@dataclass(frozen=True, kw_only=True)
class TrainData:
    """In SI. The mass with its load, the rotating mass and the resistance replace a train's own.

    The others are limits, of which the stricter holds; of two lengths that is the longer.
    """

    mass: float | None = None
    rotating_mass_factor: float | None = None
    davis_a: float | None = None
    davis_b: float | None = None
    davis_c: float | None = None
    length: float | None = None
    max_acceleration: float | None = None
    max_deceleration: float | None = None
    traction_power: float | None = None
    electric_brake_force: float | None = None
    electric_brake_power: float | None = None
    traction_curve: Sequence[tuple[float, float]] = ()

    def __post_init__(self) -> None:
        convert_numbers(self)
        if freeze_pairs(self, "traction_curve"):
            Effort(curve=self.traction_curve)
        for name in (each.name for each in fields(self) if each.name != "traction_curve"):
            if (value := getattr(self, name)) is not None:
                (require_not_negative if name in _MAY_BE_ZERO else require_positive)(name, value)
        if self.rotating_mass_factor is not None:
            require_between("rotating_mass_factor", self.rotating_mass_factor, 1, 2)


def fitted_train(train: Train, data: TrainData, journey_name: str) -> Train:
    """With a warning of what has changed. A train that fits already is returned as it is."""
    davis: dict[str, Any] = {"a": data.davis_a, "b": data.davis_b, "c": data.davis_c}
    values: dict[str, Any] = {
        "rotating_mass_factor": data.rotating_mass_factor or train.rotating_mass_factor,
        "resistance": replace(
            train.resistance, **{k: v for k, v in davis.items() if v is not None}
        ),
        "length": max(train.length, data.length or 0.0),
        "max_acceleration": _lower(train.max_acceleration, data.max_acceleration),
        "max_deceleration": _lower(train.max_deceleration, data.max_deceleration),
        "traction": _weaker(train.traction, None, data.traction_power, data.traction_curve),
        "electric_brake": train.electric_brake
        and _weaker(train.electric_brake, data.electric_brake_force, data.electric_brake_power),
    }
    changes = {name: value for name, value in values.items() if value != getattr(train, name)}
    words = [name.replace("_", " ") for name in changes if name != "length"]
    if "length" in changes:
        words.insert(0, f"length ({data.length:g} m, not {train.length:g})")
    if data.mass is not None and abs(data.mass - train.total_mass) > 1e-6:
        empty = min(train.mass, data.mass)
        changes |= {"mass": empty, "load": data.mass - empty}
        words.insert(0, f"mass ({data.mass / TONNE:,g} t, not {train.total_mass / TONNE:,g})")
    if not changes:
        return train
    note = f"{journey_name}: the journey sets the train's {listed(words)}; the rest is its own."
    return replace(train, **changes, warnings=(*train.warnings, note))


def with_adhesion(train: Train, most: float) -> Train:
    own = train.adhesion or Adhesion(traction=1.0, braking=1.0)
    lower = replace(own, traction=min(own.traction, most), braking=min(own.braking, most))
    return train if lower == own else replace(train, adhesion=lower)


def _lower(own: float | None, given: float | None) -> float | None:
    return min((value for value in (own, given) if value is not None), default=None)


def _weaker(
    effort: Effort,
    force: float | None,
    power: float | None,
    curve: Sequence[tuple[float, float]] = (),
) -> Effort:
    return replace(
        effort,
        max_force=_lower(effort.max_force, force),
        max_power=_lower(effort.max_power, power),
        curve=_lower_curve(effort.curve, curve),
    )


def _lower_curve(
    own: Sequence[tuple[float, float]], given: Sequence[tuple[float, float]]
) -> Sequence[tuple[float, float]]:
    """Beyond its last point the given curve keeps its force."""
    if not given:
        return own
    top = own[-1][0] if own else MAX_SPEED
    speeds = sorted({round(speed, 9) for speed, _ in (*own, *given) if speed < top} | {top})
    forces = np.min([np.interp(speeds, *np.array(each).T) for each in (own, given) if each], axis=0)
    if own and np.allclose(forces, np.interp(speeds, *np.array(own).T)):
        return own
    return list(zip(speeds, forces.tolist(), strict=True))
