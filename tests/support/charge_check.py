"""Whether every run that keeps the time would empty the battery, found without the solvers."""

import numpy as np

import coastpoint as cp
from coastpoint.simulator.problem import problem_of
from tests.support.dynamic_programme import Programme
from tests.support.reference import Track, minimum_time
from tests.support.reference_supply import Cells, consumers, link_power

# The programme's least draw must exceed the charge by this share of the energy that flows, since
# its coarse steps find a run that is a little worse than the best.
MARGIN = 0.02
ROUNDING = 2e-5  # Of the capacity.
STEPS, STRETCHES_TRIED = 300, 3
ELSEWHERE, ON_WIRE, OFF_WIRE = range(3)


def overloaded_by_auxiliaries(scenario):
    """Whether a battery must feed the train somewhere, and cannot even while that coasts."""
    if (battery := scenario.train.battery) is None:
        return False
    track, idle = Track(scenario), link_power(scenario, np.zeros(1), np.ones(1))[0]
    nodes = np.linspace(0, track.stops[-1], 40_001)
    return bool(idle > Cells(battery).most_power() and track.unfed(nodes).any())


def lacks_charge_by_bound(scenario):
    """Whether some unfed stretch takes more than the battery holds, even without any loss."""
    train, track, cells = scenario.train, Track(scenario), Cells(scenario.train.battery)
    battery, nodes = train.battery, np.linspace(0, track.stops[-1], 4001)
    top = np.maximum(track.limits(nodes), scenario.initial_speed)
    needed = (track.constant_resistance(nodes) + consumers(scenario) / top) * np.diff(nodes)
    charged, spent = battery.initial_charge, -track.inertia * scenario.initial_speed**2 / 2
    for work, speed, unfed in zip(needed, top, track.unfed(nodes), strict=True):
        spent = spent + work if unfed else -track.inertia * speed**2 / 2
        if (battery.charging_power and not unfed) or work < 0:
            charged = battery.max_charge
        held = (charged - battery.min_charge) * cells.capacity * cells.voltage(charged)
        if spent > held * cells.count:
            return True
    return False


def lacks_charge_by_programme(scenario):
    """Whether some stretch draws more than the battery holds, on every run that is on time.

    For any time multiplier λ, the least of draw + λ·(time − time allowed) over all runs is a lower
    bound on the draw of those that are on time. Raises if it finds a run within all limits.
    """
    track, cells = Track(scenario), Cells(scenario.train.battery)
    step = max(track.stops[-1] / STEPS, 1.0)
    programme = Programme(track, _store_powers(scenario, cells), min(step, 100.0), table_size=80)
    programme.model = programme.model._replace(brake_price=0.0)  # A bound must allow every run.
    source = programme.model.source
    everywhere = np.where(track.unfed(programme.nodes), OFF_WIRE, ON_WIRE)
    charging = -programme.model.idle_power[ON_WIRE]
    # The steps have their own minimum time, so they get the same share on top of it.
    try:
        spare = max(problem_of(scenario).deadline / minimum_time(scenario), 1) + 1e-4
    except cp.InfeasibleError:
        return False  # Its time is not known, so nothing is confirmed.
    speeds, tried = programme.flat_out, []
    if not (speeds[:-1] + speeds[1:]).all():
        return False  # These steps are too long to start the train.
    allowed = programme.duration(speeds) * spare
    dwell = sum(point.min_dwell for point in scenario.journey.points) if scenario.journey else 0
    for _ in range(STRETCHES_TRIED):
        source[:] = everywhere
        stretch, held = _emptiest_stretch(cells, programme.energies(speeds))
        if stretch in tried:
            break
        tried.append(stretch)
        source[:], source[stretch] = ELSEWHERE, everywhere[stretch]
        # Under the wire a train could crawl or stand to charge, so time is worth at least that.
        least = charging * (source == ON_WIRE).any()
        held += least * track.inertia * dwell + ROUNDING * cells.stored(1)
        for multiplier, found in programme.search(allowed, least):
            drawn, late = programme.energies(found), programme.duration(found) - allowed
            bound = drawn.sum() + multiplier * track.inertia * late
            if bound - MARGIN * np.abs(drawn).sum() > held:
                return True
            if programme.duration(found) < allowed / (1 + 3e-4):
                speeds = found
        assert programme.scored(scenario, speeds).violations, "the programme finds a run"
    return False


def _store_powers(scenario, cells):
    """What the store gives, by source. At its highest voltage the losses are the least."""
    battery = cells.battery
    voltage = cells.voltage(battery.max_charge)
    headroom = max(cells.cell.max_voltage - cells.voltage(0), 0) / cells.resistance
    intake = min(
        battery.max_charge_power or np.inf,
        max((power for _, power in battery.charge_power_curve), default=np.inf),
        cells.count * cells.cell.max_voltage * headroom,
    )

    def stored(terminal):
        each = np.maximum(terminal, -intake) / cells.count
        root = np.sqrt(np.maximum(voltage**2 - 4 * cells.resistance * each, 0))
        return cells.count * voltage * (voltage - root) / (2 * cells.resistance)

    return [
        lambda force, _: np.zeros(len(force)),
        lambda force, _: stored(np.full(len(force), -battery.charging_power)),
        lambda force, speed: stored(link_power(scenario, force, speed)),
    ]


def _emptiest_stretch(cells, drawn):
    """The steps from the start, or from a full battery, to its lowest point; and what it held."""
    initial, full = map(cells.stored, (cells.battery.initial_charge, cells.battery.max_charge))
    unlimited = initial - np.append(0, np.cumsum(drawn))
    spilt = np.maximum.accumulate(np.maximum(unlimited - full, 0))
    last = max(int((unlimited - spilt).argmin()), 1)
    first = int(spilt[: last + 1].argmax())
    return slice(first, last), full if first else initial
