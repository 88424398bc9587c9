"""The times that a run must keep, as terms of the Lagrangian. One deadline is one section."""

from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats, Indices
from coastpoint.simulator.scoring.dwell import MIN_DWELL
from coastpoint.simulator.scoring.trajectory import Trajectory


class TimeLimits(NamedTuple):
    """Finite windows by timing point, from the first departure. A section joins two points."""

    nodes: Indices
    earliest: Floats
    latest: Floats
    earliest_departure: Floats
    latest_departure: Floats
    least_dwell: Floats
    most_dwell: Floats

    def least_cost(self, multipliers: Floats, standing_power: float) -> float:
        """The least that standing costs, less each section's time times its multiplier.

        That is a sum over the points, each term linear in the arrival and the departure there.
        """
        by_arrival = -np.append(0.0, multipliers) - standing_power
        by_departure = np.append(multipliers, 0.0) + standing_power
        first = np.maximum(self.earliest, self.earliest_departure - self.most_dwell)
        last = np.minimum(self.latest, self.latest_departure - self.least_dwell)
        kinks = self.earliest_departure - self.least_dwell, self.latest_departure - self.most_dwell
        arrivals = np.clip([first, last, *kinks], first, last)
        departures = np.where(
            by_departure > 0,
            np.maximum(arrivals + self.least_dwell, self.earliest_departure),
            np.minimum(arrivals + self.most_dwell, self.latest_departure),
        )
        uncounted = standing_power * MIN_DWELL * np.count_nonzero(self.most_dwell)
        return float(
            (by_arrival * arrivals + by_departure * departures).min(axis=0).sum() - uncounted
        )


def time_limits_of(run: Trajectory, deadline: float) -> TimeLimits:
    """The scenario's times, widened to the run's own where it uses the check's tolerance."""
    timing = run.route.timing
    if timing is None or run.dwell is None:
        zeros, latest = np.zeros(2), np.array([0.0, max(deadline, run.time)])
        return TimeLimits(
            np.array([0, len(run.mesh.length)]), zeros, latest, zeros, latest, zeros, zeros
        )
    arrivals, departures = run.dwell.schedule
    latest = np.maximum(timing.latest, arrivals)
    end, stands = latest[-1], timing.stop.copy()
    latest[0], stands[[0, -1]] = 0.0, False
    return TimeLimits(
        run.dwell.point_nodes,
        np.clip(timing.earliest, 0.0, arrivals),
        np.minimum(latest, end),
        np.clip(timing.earliest_departure, 0.0, departures),
        np.clip(timing.latest_departure, departures, end),
        timing.dwell * stands,
        end * stands,
    )
