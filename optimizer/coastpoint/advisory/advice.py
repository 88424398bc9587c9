"""The advice that users hold."""

from dataclasses import dataclass

from coastpoint.advisory.phase import Phase
from coastpoint.advisory.situation import State
from coastpoint.domain.scenario import Scenario
from coastpoint.simulator.result import Result
from coastpoint.simulator.run import Run
from coastpoint.simulator.timing import LATENESS_TOLERANCE


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Advice(Result):
    """The `phases` from a state to the end, with times (s) on the journey's clock.

    `run` is the simulator's run of those phases, and `optimum` the one that they come from. A train
    that has arrived has neither, and no phases.
    """

    scenario: Scenario
    phases: tuple[Phase, ...]
    target_time: float
    run: Run | None
    optimum: Run | None
    warnings: tuple[str, ...]
    _state: State
    _excess_speed: float = 0.0

    @property
    def arrival_time(self) -> float:
        return self.phases[-1].end_time if self.phases else self._state.time

    @property
    def late(self) -> float:
        """By how many seconds the train arrives after `target_time`; 0 if it does not."""
        late = self.arrival_time - self.target_time
        return late if late > LATENESS_TOLERANCE else 0.0

    @property
    def excess_speed(self) -> float:
        """How much (m/s) too fast the train is to halt on the mark of its next stop."""
        return self._excess_speed

    @property
    def energy_kwh(self) -> float:
        """From the state to the end."""
        return 0.0 if self.run is None else self.run.energy_kwh

    def __repr__(self) -> str:
        return (
            f"<Advice: {len(self.phases)} phases, {self.energy_kwh:.2f} kWh, "
            f"{self.late:.1f} s late>"
        )
