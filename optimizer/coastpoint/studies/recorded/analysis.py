"""The public call, from a trace to its result."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from coastpoint.domain.checks import require_instance
from coastpoint.domain.climate import Weather
from coastpoint.domain.errors import InputError
from coastpoint.domain.line import Line
from coastpoint.domain.plausibility import input_warnings
from coastpoint.domain.scenario import Scenario
from coastpoint.domain.trace import Trace
from coastpoint.domain.train import Train
from coastpoint.domain.units import KMH, KWH, PERCENT
from coastpoint.simulator.limits import check_charge
from coastpoint.simulator.route import Route, route_of
from coastpoint.studies.recorded.integration import (
    Integral,
    drag_along,
    in_short_steps,
    integrate,
    records_traction_only,
)
from coastpoint.studies.recorded.motion import Motion, Samples, motion_of, samples_of
from coastpoint.studies.recorded.placing import Placement, on_level_track, on_line
from coastpoint.studies.recorded.result import RecordedLeg, TraceEnergy
from coastpoint.studies.recorded.savings import SPEED_READING_ERROR, Optimum, optimum_of

# Work that the model cannot account for is worth telling from this share of the traction work.
NOTABLE_WORK = 0.05
# Coarse or noisy samples alone put up to this share of it beyond the train's traction.
IMPOSSIBLE_WORK = 0.15
MAX_LEGS_TOLD = 5


def trace_energy(
    trace: Trace,
    train: Train,
    line: Line | None = None,
    *,
    from_stop: str | int | None = None,
    start_position: float | None = None,
    reverse: bool = False,
    point_mass: bool = False,
    weather: Weather | None = None,
) -> TraceEnergy:
    """The energy of a recorded run, and what the optimal run would have saved in the same time.

    The trace starts at the line's first stop (its last, if `reverse`), at `from_stop`, or with the
    train's front at `start_position` (m). Without a line the track is level.
    """
    require_instance("trace", trace, Trace)
    require_instance("train", train, Train)
    if line is not None:
        require_instance("line", line, Line)
    elif from_stop is not None or start_position is not None or reverse:
        raise InputError("A start or a direction needs a line; give one, or leave them out.")

    def placed(motion: Motion) -> tuple[Placement, Route]:
        if not motion.legs:
            raise InputError(
                f"{trace.name}: the train never moves; check the speed column and its unit."
            )
        if line is None:
            place = on_level_track(motion, train.max_speed)
        else:
            place = on_line(motion, line, from_stop, start_position, bool(reverse))
        scenario = Scenario(
            train=train,
            line=place.line,
            reverse=place.reverse,
            initial_speed=float(motion.speeds[0]),
            final_speed=float(motion.speeds[-1]),
            point_mass=point_mass,
            weather=weather,
        )
        return place, route_of(scenario)

    samples = samples_of(trace)
    place, route = placed(motion_of(samples))
    if place.motion.noise:
        # Now that the gradients under the train are known, they can be told from noise.
        place, route = placed(motion_of(samples, drag_along(route, place.motion)))
    motion = place.motion if samples.forces_hold else in_short_steps(place.motion)
    integral = integrate(route, motion, samples)
    score, spans = integral.score, motion.legs

    optima = [optimum_of(score, spans, leg, leg) for leg in range(len(spans))]
    shared = optima[0] if len(spans) == 1 else optimum_of(score, spans, 0, len(spans) - 1)
    legs = tuple(
        RecordedLeg(
            from_stop=start.name,
            to_stop=end.name,
            distance=abs(end.position - start.position),
            running_time=float(score.times[last] - score.times[first]),
            minimum_time=optimum.minimum_time,
            energy_kwh=float(score.energies[last] - score.energies[first]) / KWH,
            optimal_energy_kwh=optimum.energy_kwh,
        )
        for start, end, (first, last), optimum in zip(
            route.stops[:-1], route.stops[1:], spans, optima, strict=True
        )
    )
    in_motion = sum(leg.energy_kwh for leg in legs)
    return TraceEnergy(
        trace=trace,
        legs=legs,
        shared_saving_kwh=None if shared.energy_kwh is None else in_motion - shared.energy_kwh,
        speed_noise=motion.noise,
        warnings=(
            *trace.warnings,
            # The route's line ends where the trace does, which would put the rest in doubt.
            *input_warnings(replace(route.scenario, line=line or place.line)),
            *route.warnings,
            *place.warnings,
            *_sampling_notes(samples),
            *_model_notes(integral, motion.noise),
            *_saving_notes(legs, optima, shared),
        ),
        _score=score,
        _optimal_legs=tuple(optimum.run for optimum in optima),
        _line=line,
        _placing={"from_stop": from_stop, "start_position_m": start_position},
    )


def _sampling_notes(samples: Samples) -> Iterator[str]:
    gaps = np.diff(samples.times) * samples.gaps
    if gaps.any():
        yield (
            f"Samples are missing for {gaps.sum():,.0f} s in motion, the longest gap being "
            f"{gaps.max():,.0f} s from {samples.times[gaps.argmax()]:,.0f} s. Speed is taken to "
            "change evenly across a gap, and the force follows from that."
        )
    if len(samples.spikes):
        yield (
            f"The speed jumps and returns as no train's can, first at {samples.spikes[0]:,.1f} s; "
            f"such samples are dropped ({len(samples.spikes)} in all)."
        )
    if records_traction_only(samples):
        yield "The recorded force is never negative, so braking follows from the motion."


def _model_notes(integral: Integral, noise: float) -> Iterator[str]:
    score = integral.score
    mesh, states, train = score.mesh, score.states, score.route.scenario.train
    pulled = float(np.maximum(states.force, 0.0) @ mesh.length)
    if abs(integral.unexplained) > NOTABLE_WORK * pulled * train.inertial_mass:
        yield (
            f"The recorded force does {abs(integral.unexplained) / KWH:,.1f} kWh "
            f"{'more' if integral.unexplained > 0 else 'less'} work than the model needs for this "
            "motion. That counts as resistance, and distorts the saving; check the force's unit, "
            "the train's mass and the line."
        )
    beyond = float(np.maximum(states.force - states.max_traction, 0.0) @ mesh.length)
    if beyond > IMPOSSIBLE_WORK * pulled:
        yield (
            f"{beyond / pulled / PERCENT:.0f}% of the traction work is beyond what the train can "
            "give; check the train, the line and the units of the trace."
        )
    over = np.minimum(score.speeds[:-1], score.speeds[1:]) - mesh.limit
    if over.max() > SPEED_READING_ERROR + 2 * noise:
        yield (
            f"The recorded speed is up to {over.max() / KMH:.0f} km/h over the limit, at "
            f"{score.route.position(mesh.nodes[over.argmax()]):,.0f} m. The optimal run stays "
            "within it."
        )
    if empty := check_charge(score.route, mesh, score.flows):
        yield f"By the model, {empty[0]}; check its initial charge."


def _saving_notes(
    legs: Sequence[RecordedLeg], optima: Sequence[Optimum], shared: Optimum
) -> Iterator[str]:
    unmatched = [(leg, o.obstacle) for leg, o in zip(legs, optima, strict=True) if o.obstacle]
    for leg, obstacle in unmatched[:MAX_LEGS_TOLD]:
        yield f"{leg.from_stop} → {leg.to_stop} {obstacle}. No saving is counted for it."
    if len(unmatched) > MAX_LEGS_TOLD:
        yield f"Other legs with no saving counted: {len(unmatched) - MAX_LEGS_TOLD}."
    if shared.obstacle and len(legs) > 1:
        yield f"The run as a whole {shared.obstacle}. There is no saving with the time shared."
