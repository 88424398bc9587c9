"""Values that are possible, but more likely a slip in the unit."""

from coastpoint.domain.climate import Weather
from coastpoint.domain.equipment_doubts import equipment_doubts
from coastpoint.domain.line import Line
from coastpoint.domain.scenario import Scenario
from coastpoint.domain.train import Train
from coastpoint.domain.units import GRAVITY, KM, KMH, KN, KW, PERMILLE, TONNE
from coastpoint.identity_cache import cached_by_identity

_TYPICAL_SPEED = 100 * KMH


def train_doubts(train: Train) -> list[str]:
    mass, drag = train.total_mass, train.resistance
    force = min(
        train.traction.max_force or 1e99, max((f for _, f in train.traction.curve), default=1e99)
    )
    power = train.traction.max_power
    resistance = drag.a + _TYPICAL_SPEED * (drag.b + _TYPICAL_SPEED * drag.c)
    doubts = mass_doubts(mass)
    if not doubts:
        checks = (
            (
                force > GRAVITY * mass,
                f"traction of {force / KN:,g} kN exceeds its weight; were N meant?",
            ),
            (force < 0.005 * mass, f"traction of {force / KN:g} kN is very weak; were kN meant?"),
            (
                power and power > 300 * mass,
                f"{(power or 0) / KW:,g} kW is very strong; were W meant?",
            ),
            (
                power and power < 0.05 * mass,
                f"{(power or 0) / KW:g} kW is very weak; check the unit.",
            ),
            (
                resistance > 0.1 * GRAVITY * mass,
                f"a resistance of {resistance / KN:,.0f} kN at 100 km/h is very high; check the "
                "units of its coefficients.",
            ),
        )
        doubts = [doubt for applies, doubt in checks if applies]
    if train.max_speed > 430 * KMH:
        doubts.append(
            f"a top speed of {train.max_speed / KMH:.0f} km/h is very fast; check the unit."
        )
    return [f"{train.name}: {doubt}" for doubt in doubts]


def line_doubts(line: Line) -> list[str]:
    doubts = []
    way, end = line.direction, line.stops[-1].position
    last_starts = {
        "speed limit": [start for start, _ in line.speed_limits[-1:]],
        "gradient": [start for start, _ in line.gradients[-1:]],
        "curve": [curve.start for curve in line.curves[-1:]],
        "tunnel": [tunnel.start for tunnel in line.tunnels[-1:]],
    }
    for name, starts in last_starts.items():
        if starts and (starts[0] - end) * way > line.length:
            doubts.append(
                f"the {name} at {starts[0] / KM:,g} km lies far beyond the last stop at "
                f"{end / KM:,g} km, and has no effect; check the unit of its position."
            )
    steepest = max((abs(gradient) for _, gradient in line.gradients), default=0.0)
    if 0 < steepest < 0.1 * PERMILLE:
        doubts.append(
            f"no gradient exceeds {steepest / PERMILLE:g} ‰; "
            f"was {steepest / PERMILLE**2:g} ‰ meant?"
        )
    if steepest > 140 * PERMILLE:
        doubts.append(f"a gradient of {steepest / PERMILLE:g} ‰ is very steep; check the unit.")
    if line.length < 20:
        doubts.append(f"the line is only {line.length:g} m long; were km meant?")
    return [f"{line.name}: {doubt}" for doubt in doubts]


def input_warnings(scenario: Scenario) -> tuple[str, ...]:
    """What reading the train and the line left unused or assumed, and the doubts about them."""
    train = scenario.train
    notes = list(_standing_warnings(scenario.line, train))
    notes += scenario._placed_journey.warnings if scenario._placed_journey else ()
    if train.hvac and scenario.weather is None:
        celsius = Weather().temperature_celsius
        notes.append(
            f"The train has HVAC but no weather is given: {celsius:g} °C and no sun are assumed."
        )
    if scenario.weather and not train.hvac:
        notes.append("The weather has no effect, since the train has no HVAC.")
    return tuple(notes)


@cached_by_identity
def _standing_warnings(line: Line, train: Train) -> tuple[str, ...]:
    notes = [*train.warnings, *train_doubts(train), *line.warnings, *line_doubts(line)]
    return (*notes, *equipment_doubts(train, line))


def mass_doubts(mass: float) -> list[str]:
    if mass < 3 * TONNE:
        return [f"a mass of {mass:g} kg is very light; were tonnes meant?"]
    if mass > 60_000 * TONNE:
        return [f"a mass of {mass / TONNE:,.0f} t is very heavy; were kg meant?"]
    return []


def restriction_doubts(start: float, end: float) -> list[str]:
    if abs(end - start) >= 20:
        return []
    return [
        f"The restriction from {start:g} m to {end:g} m is only {abs(end - start):g} m long; "
        "were km meant? Its start and end are in m."
    ]
