"""Made-up recordings of our own runs, whose true energy is known."""

import numpy as np
from scipy.signal import lfilter

import coastpoint as cp

KMH = 1 / 3.6
DWELL = 30.0


def recording(
    run, step, noise_kmh=0.0, rounded=False, dwell=DWELL, with_force=False, memory=0.0, seed=0
):
    """A trace with `dwell` before, between and after the legs, and its true energy (kWh).

    Noise is added at rest too; with a `memory` (s) it wanders. The train must have no power chain
    or battery.
    """
    frame, random = run.to_frame(), np.random.default_rng(seed)
    at_rest = frame.speed_kmh.to_numpy() == 0
    rows = np.repeat(np.arange(len(frame)), 1 + at_rest)
    waits = np.diff(rows, prepend=-1) == 0
    times = frame.time_s.to_numpy()[rows] + dwell * waits.cumsum()
    start = random.uniform(0, step) if dwell else 0.0
    clock = np.append(np.arange(start, times[-1], step), times[-1])
    speeds = np.interp(clock, times, frame.speed_kmh.to_numpy()[rows])
    kept = np.exp(-step / memory) if memory else 0.0
    noise = lfilter([(1 - kept**2) ** 0.5], [1, -kept], random.normal(0, noise_kmh, len(clock)))
    speeds = np.maximum(speeds + noise, 0)
    forces = None
    if with_force:
        held = frame.force_kn.round(1).to_numpy()[rows] * 1e3 * ~np.append(waits[1:], False)
        forces = held[np.searchsorted(times, clock, side="right") - 1]
    trace = cp.Trace(
        times=clock, speeds=(speeds.round() if rounded else speeds) * KMH, forces=forces
    )
    standing = dwell * at_rest.sum() - start
    return trace, run.energy_kwh + run.breakdown.auxiliaries_kwh / run.running_time * standing
