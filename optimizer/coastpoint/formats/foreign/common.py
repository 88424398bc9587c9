"""What the readers of trains that were described for running times, not for energy, share."""

from collections.abc import Iterable

from pydantic import ConfigDict

from coastpoint.domain.train import Effort
from coastpoint.domain.units import GRAVITY, PERMILLE
from coastpoint.formats.schema import Table

_STEEPEST_DESCENT = 100 * PERMILLE


class OpenTable(Table):
    """Part of another program's format, which may have keys that we do not know."""

    model_config = ConfigDict(extra="allow")

    def unused(self, prefix: str = "") -> list[str]:
        """The other keys that hold anything."""
        others = (self.model_extra or {}).items()
        return [prefix + key for key, value in others if value not in (None, [], {}, "")]


def brake_for(deceleration: float, mass: float, rotating_mass_factor: float) -> Effort:
    """A brake so strong that the limit on deceleration governs, downhill too."""
    return Effort(
        max_force=mass * (rotating_mass_factor * deceleration + GRAVITY * _STEEPEST_DESCENT)
    )


def efficiency_note(name: str) -> str:
    return (
        f"{name}: the file gives no efficiencies; 100% in traction, no regeneration and no "
        "auxiliaries are assumed, so the energy is the work at the wheel. To change that, write "
        "it as TOML with 'coastpoint convert' and edit it."
    )


def unused_notes(name: str, fields: Iterable[str]) -> list[str]:
    listed = ", ".join(map(repr, dict.fromkeys(fields)))
    return [f"{name}: fields not used: {listed}."] if listed else []
