"""Made-up recordings of our own runs, whose true energy is known."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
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


def distances_of(trace):
    return cumulative_trapezoid(trace.speeds, trace.times, initial=0.0)


def coordinates_of(distances, noise=0.0, memory=0, radius=800.0, start=(47.0, 8.0), seed=0):
    """Latitudes and longitudes on a winding track. The `noise` (m) lasts `memory` fixes."""
    fine = np.arange(0.0, distances[-1] + 2)
    heading = 0.6 + np.sin(fine / radius)
    east, north = (
        np.interp(distances, fine, cumulative_trapezoid(part(heading), fine, initial=0.0))
        for part in (np.cos, np.sin)
    )
    kept = np.exp(-1 / memory) if memory else 0.0
    errors = np.random.default_rng(seed).normal(0, noise, (2, len(distances)))
    errors = lfilter([(1 - kept**2) ** 0.5], [1, -kept], errors)
    # The radii of WGS 84 along the meridian and across it.
    flat = 1 - 0.00669438 * np.sin(np.radians(start[0])) ** 2
    latitudes = start[0] + np.degrees((north + errors[0]) * flat**1.5 / 6_335_439)
    across = 6_378_137 / flat**0.5 * np.cos(np.radians(latitudes))
    return latitudes, (start[1] + np.degrees((east + errors[1]) / across) + 180) % 360 - 180


def write_table(path, **columns):
    rows = (
        ",".join(f"{value:.12g}" for value in row) for row in zip(*columns.values(), strict=True)
    )
    path.write_text("\n".join([",".join(columns), *rows]) + "\n")
    return path
