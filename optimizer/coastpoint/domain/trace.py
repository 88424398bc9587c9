"""A recorded run."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from coastpoint.domain.checks import freeze_numbers
from coastpoint.domain.errors import InputError
from coastpoint.domain.train import MAX_SPEED

MAX_DURATION = 31 * 86_400.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Trace:
    """`speeds` (m/s) at `times` (s), which may be uneven and may repeat, but not go back.

    `forces` (N) are at the wheel, and negative in braking. Each is a reading at its time, unless
    `forces_hold`: then it lasts until the next, as in a run's profile.
    """

    times: Sequence[float]
    speeds: Sequence[float]
    forces: Sequence[float] | None = None
    forces_hold: bool = False
    name: str = "trace"
    warnings: tuple[str, ...] = field(default=(), compare=False)
    # How hard the motors brake (N, 0 or more), where a file says. Else they do all that they can.
    _electric_brake: Sequence[float] | None = None

    def __post_init__(self) -> None:
        given = (name for name in ("forces", "_electric_brake") if getattr(self, name) is not None)
        for name in ("times", "speeds", *given):
            values = freeze_numbers(name, getattr(self, name))
            object.__setattr__(self, name, values)
            if len(values) != len(self.times):
                raise InputError(
                    f"There are {len(self.times)} times but {len(values)} {name}; give one each."
                )
        for i, (time, speed) in enumerate(zip(self.times, self.speeds, strict=True)):
            if i and time < self.times[i - 1]:
                raise InputError(
                    f"times[{i}] is {time:g} s, before the {self.times[i - 1]:g} s that precedes "
                    "it; put the samples in order."
                )
            if not 0 <= speed <= MAX_SPEED:
                raise InputError(f"speeds[{i}] is {speed:g}; give 0 to {MAX_SPEED:.0f} m/s.")
        if not self.times or self.times[-1] == self.times[0]:
            raise InputError("A trace needs samples at two different times at least; add some.")
        if self.times[-1] - self.times[0] > MAX_DURATION:
            raise InputError("The trace lasts over 31 days; check the unit of its times.")

    def __repr__(self) -> str:
        return (
            f"<Trace {self.name}: {len(self.times):,} samples over "
            f"{self.times[-1] - self.times[0]:,.1f} s>"
        )
