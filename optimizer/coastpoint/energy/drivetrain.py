"""Power from the wheel to the DC link, and from the link to the pantograph.

Powers are in W, positive towards the wheel. A train without a power chain has all its losses
between the wheel and the link.
"""

from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats
from coastpoint.domain.drivetrain import Component, EfficiencyMap, PowerChain
from coastpoint.domain.train import Train
from coastpoint.energy.maps import efficiency_at

WHEEL_SIDE = ("gearbox", "motor", "inverter")
LINE_SIDE = ("line_converter", "transformer")


class Stage(NamedTuple):
    """The power on the supply side of some components, and the loss in each."""

    power: Floats
    losses: dict[str, Floats]


def link_power(train: Train, auxiliary_power: float, force: Floats, speed: Floats) -> Stage:
    """The DC link's power for a `force` (N) of the motors and for the `auxiliary_power`."""
    wheel, chain = force * speed, train.power_chain
    if chain is None:
        motoring = efficiency_at(train.traction_efficiency, force, speed, drawing=True)
        drawn = np.maximum(wheel, 0.0) / motoring
        returned = np.minimum(wheel, 0.0) * efficiency_at(
            train.regeneration_efficiency, -force, speed
        )
        motors = drawn + returned
        return Stage(motors + auxiliary_power, {"drivetrain": motors - wheel})
    motors, losses = _through(chain, WHEEL_SIDE, wheel, speed)
    # Line-side cooling is computed from the power without cooling, which avoids an iteration.
    loads = dict.fromkeys(WHEEL_SIDE, wheel) | dict.fromkeys(LINE_SIDE, motors + auxiliary_power)
    loads["auxiliary_inverter"] = np.full_like(wheel, auxiliary_power)
    cooling = np.zeros_like(wheel)
    for name, load in loads.items():
        if (component := getattr(chain, name)) is not None:
            cooling += _cooling(component, load)
    auxiliaries, others = _through(chain, ("auxiliary_inverter",), auxiliary_power + cooling, speed)
    return Stage(motors + auxiliaries, losses | others | {"cooling": cooling})


def pantograph_power(train: Train, link: Floats, speed: Floats) -> Stage:
    """The line's power for a DC link power. A resistor dissipates what the line cannot accept."""
    dissipated = (1 - train.receptivity) * np.maximum(-link, 0.0)
    if train.power_chain is None:
        return Stage(link + dissipated, {"resistor": dissipated})
    power, losses = _through(train.power_chain, LINE_SIDE, link + dissipated, speed)
    return Stage(power, losses | {"resistor": dissipated})


def corner_forces(train: Train, speeds: Floats) -> Floats:
    """The sizes of force (N) at the loads of the motors' maps, where the power has corners.

    They are by traction or braking, by speed and by load. Zeros fill up the shorter side.
    """
    chain, sides = train.power_chain, (train.traction_efficiency, train.regeneration_efficiency)
    if chain is not None:
        sides = (chain.motor.efficiency if chain.motor else 1.0,) * 2
    loads = [each.loads if isinstance(each, EfficiencyMap) else () for each in sides]
    corners = np.zeros((2, len(speeds), max(map(len, loads))))
    for side, its_loads in enumerate(loads):
        corners[side, :, : len(its_loads)] = its_loads
    if chain is not None:  # The loads are powers on the motors' side of the gearbox.
        gearbox = chain.gearbox or Component(efficiency=1.0)
        efficiency = efficiency_at(gearbox.efficiency, corners[0], speeds[:, np.newaxis], True)
        corners[0] = np.maximum(corners[0] - gearbox.no_load_power, 0.0) * efficiency
        corners[1] = (corners[1] + gearbox.no_load_power) / efficiency
        corners /= speeds[:, np.newaxis]
    return corners


def _through(chain: PowerChain, names: tuple[str, ...], power: Floats, speed: Floats) -> Stage:
    losses = {}
    for name in names:
        if (component := getattr(chain, name)) is not None:
            efficiency = efficiency_at(component.efficiency, np.abs(power), speed, drawing=True)
            supply_side = np.where(power > 0, power / efficiency, power * efficiency)
            losses[name] = supply_side + component.no_load_power - power
            power = power + losses[name]
    return Stage(power, losses)


def _cooling(component: Component, load: Floats) -> Floats | float:
    if component.rated_power is None:
        return component.cooling_power
    return component.cooling_power * np.minimum(np.abs(load) / component.rated_power, 1.0)
