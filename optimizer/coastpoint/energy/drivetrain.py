"""The drivetrain and the auxiliaries."""

from typing import NamedTuple

from coastpoint.compiled import Floats
from coastpoint.domain.train import Train


class SupplyEnergy(NamedTuple):
    """Energy at the supply in each cell (J); none is negative."""

    traction: Floats
    regenerated: Floats
    auxiliaries: Floats

    @property
    def net(self) -> Floats:
        return self.traction + self.auxiliaries - self.regenerated


def supply_energy(
    train: Train, traction_work: Floats, electric_brake_work: Floats, duration: Floats
) -> SupplyEnergy:
    """Constant efficiencies and auxiliary power: Jong and Chang, equations 3, 6 and 8."""
    return SupplyEnergy(
        traction=traction_work / train.traction_efficiency,
        regenerated=electric_brake_work * train.regeneration_efficiency,
        auxiliaries=duration * train.auxiliary_power,
    )
