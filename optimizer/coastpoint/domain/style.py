"""How a driver drives."""

from dataclasses import dataclass

from coastpoint.domain.checks import require_between
from coastpoint.domain.train import MAX_SPEED


@dataclass(frozen=True, kw_only=True)
class Style:
    """Jong and Chang's three controls, with speeds in m/s. The defaults are flat out.

    `traction_ratio` scales the tractive effort. `speed_reduction` lowers the train's top speed.
    With a `coasting_speed`, the train coasts ahead of each braking, but not to below that speed.
    """

    traction_ratio: float = 1.0
    coasting_speed: float | None = None
    speed_reduction: float = 0.0

    def __post_init__(self) -> None:
        require_between("The traction ratio", self.traction_ratio, 0.01, 1)
        require_between("speed_reduction", self.speed_reduction, 0, MAX_SPEED, " m/s")
        if self.coasting_speed is not None:
            require_between("coasting_speed", self.coasting_speed, 0, MAX_SPEED, " m/s")
