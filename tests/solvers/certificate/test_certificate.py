"""The lower bound: never above the energy of a feasible profile, and close to the optimum."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import coastpoint as cp
from coastpoint.features.run.result import trajectory_of
from coastpoint.simulator.mesh import mesh_of
from coastpoint.simulator.problem import Solution, problem_of
from coastpoint.simulator.scoring.trajectory import score_profile
from coastpoint.solvers import certificate, fast
from coastpoint.solvers.certificate.time_limits import time_limits_of
from coastpoint.solvers.pyomo_nlp.backend import Backend
from coastpoint.solvers.pyomo_nlp.model import build_model, solve_model
from tests.support import shared_data
from tests.support.made_up import KMH, KWH, efficiency_map, ideal_train, line, train
from tests.support.random_problems import random_journey_scenario, random_map, random_scenario

STEPPED = cp.Effort(
    curve=[(0, 200e3), (8, 200e3), (8.1, 130e3), (15, 125e3), (15.3, 70e3), (45, 60e3)]
)
FADING = cp.Effort(curve=[(0, 0), (2, 0), (2.5, 150e3), (45, 60e3)])
TABLES = {"traction": STEPPED, "electric_brake": FADING}
MAPS = {"traction_efficiency": efficiency_map(), "regeneration_efficiency": efficiency_map()}
ROUGH_MAPS = {name: random_map(np.random.default_rng(0), 150e3, 15) for name in MAPS}
RECEPTIVITY = {"receptivity": 0.3, "auxiliary_power": 150e3}


def short(a_train=None, length=3000, **fields):
    fields = {"supplement_percent": 5} | fields
    return cp.Scenario(train=a_train or train(), line=line((0, length)), **fields)


def gap_percent(scenario, **options):
    return cp.optimize(scenario, certify=True, **options).certificate.gap_percent


def test_without_resistance_the_bound_is_the_known_optimum():
    speed = (600 - math.sqrt(600**2 - 4 * 10_000)) / 2
    proof = cp.optimize(ideal_train(), line(), 600, certify=True).certificate
    assert proof.lower_bound_kwh == approx(200e3 * speed**2 / 2 / KWH, rel=5e-4)


@pytest.mark.parametrize(
    ("changes", "fields", "widest"),
    [
        ({}, {"supplement_percent": 0}, 0.1),
        ({}, {"initial_speed": 135 * KMH, "final_speed": 10.0}, 0.01),
        ({"auxiliary_power": 300e3}, {"supplement_percent": 300}, 0.01),
        ({"max_acceleration": 0.5, "max_deceleration": 0.4}, {}, 0.01),
        ({"electric_brake": cp.Effort(curve=[(0, 0), (3, 120e3), (45, 60e3)])}, {}, 0.1),
        (TABLES, {}, 0.1),
        (RECEPTIVITY, {}, 0.1),
        (MAPS, {}, 0.6),
    ],
    ids=["flat out", "too fast", "early", "comfort", "fading", "steps", "receptivity", "maps"],
)
def test_the_bound_is_close_under_the_optimum(changes, fields, widest):
    assert 0 < gap_percent(short(train(**changes), **fields)) < widest


@pytest.mark.reference_data
@pytest.mark.parametrize("row", shared_data.optima()[::12], ids=shared_data.row_name)
def test_the_gap_on_reference_optima(row):
    assert 0 < gap_percent(shared_data.row_scenario(row)) < 0.1


@pytest.mark.parametrize("seed", [0, 1, 2, 6, 8, 9, 10, 11, 12, 13, 1003, 1004, 1007, 1015])
def test_the_gap_on_random_problems(seed):
    assert 0 < gap_percent(random_scenario(seed, longest_leg=2e3)) < 1


def test_the_time_multiplier_is_searched_where_the_runs_own_is_poor():
    """This train's energy is nearly linear in its time. At its own multiplier the gap is 1.5%."""
    assert 0 < gap_percent(random_scenario(122, longest_leg=20e3)) < 0.3


@pytest.mark.parametrize("seed", [0, 6, 29, 1006])
def test_a_journey_is_certified_also_where_it_must_waste_time(seed):
    scenario, known = random_journey_scenario(seed)
    proof = cp.optimize(scenario, certify=True).certificate
    assert 0 < proof.gap_percent < 0.2
    assert proof.lower_bound_kwh < known.energy_kwh


@pytest.mark.parametrize(
    ("method", "options"), [("analytical", {}), ("popa", {}), ("optuna", {"trials": 5})]
)
def test_a_poor_run_gets_a_bound_near_the_optimum(method, options):
    hilly = line((0, 3000), [(0, 110), (1200, 70), (1600, 110)], [(0, 5), (1800, -15)])
    scenario = cp.Scenario(train=train(**TABLES), line=hilly, supplement_percent=10)
    proof = cp.optimize(scenario, method=method, certify=True, **options).certificate
    assert proof.gap_kwh > 0
    assert proof.lower_bound_kwh == approx(cp.optimize(scenario).energy_kwh, rel=5e-3)


def every_profile(problem):
    """On a mesh of three cells, a grid of the profiles that pass the check."""
    route = problem.route
    mesh = mesh_of(route.vehicle, route.track, np.array([0, 60, 250, 400.0]))
    speeds = itertools.product(np.linspace(0.3, 11, 40), np.linspace(0.3, 19, 60))
    runs = (score_profile(route, mesh, np.array([0, *pair, 0]) ** 2) for pair in speeds)
    return [run for run in runs if not run.violations]


@pytest.mark.parametrize("changes", [{}, TABLES | RECEPTIVITY, TABLES | MAPS, ROUGH_MAPS])
def test_no_profile_of_an_exhaustive_search_is_under_the_bound(changes):
    problem = problem_of(short(train(**changes), length=400, supplement_percent=60))
    runs = every_profile(problem)
    on_time = sorted((run for run in runs if run.time <= problem.deadline), key=lambda r: r.energy)
    best, worst = on_time[0], on_time[-1]
    assert 0.95 * best.energy < certificate.certify(problem, worst).energy <= best.energy

    # Nor under the bound of any interval that it passes, at any multiplier, on the coarsest grid.
    limits = time_limits_of(worst, max(run.time for run in runs))
    inertia = problem.route.scenario.train.inertial_mass
    for multiplier in (-0.5, 0.0, 2.0, 50.0):
        dual = certificate._Dual(worst, limits, Solution(worst.mesh, worst.speeds**2))
        dual.value(multipliers := np.array([multiplier]))
        bounds = dual.bounds - limits.least_cost(multipliers, 0.0)
        for node, run in itertools.product((1, 2), runs):
            own = slice(*dual.grid.first[node : node + 2])
            v_squared = run.speeds[node] ** 2
            inside = (dual.grid.low[own] <= v_squared) & (v_squared <= dual.grid.high[own])
            assert bounds[own][inside].min() <= run.energy / inertia + multiplier * run.time


def test_the_bound_covers_the_sharp_corners_that_the_check_allows(monkeypatch):
    def scenario(**time):
        return cp.Scenario(train=train(traction=STEPPED), line=line((0, 800)), **time)

    monkeypatch.setattr("coastpoint.simulator.vehicle.CORNER_DEPTH", 1.0)  # A wider difference.
    run = cp.optimize(scenario(supplement_percent=0), certify=True)
    monkeypatch.setattr("coastpoint.simulator.vehicle.CORNER_WIDTH", 1e-3)
    problem, rounded = problem_of(scenario(running_time=run.running_time)), trajectory_of(run)
    model = build_model(problem, problem.speed_bounds(rounded.mesh), rounded.speeds**2)
    sharp = solve_model(model, Backend()).trajectory(problem.route)
    assert not score_profile(rounded.route, rounded.mesh, sharp.speeds**2).violations
    assert run.certificate.lower_bound_kwh < sharp.energy / KWH < 0.999 * run.energy_kwh


@pytest.mark.parametrize("factor", [-1, 0, 0.3, 30])
def test_wrong_multipliers_weaken_the_bound_but_never_break_it(factor):
    problem = problem_of(short(length=1000))
    guide = fast.solve(problem)
    run = guide.trajectory(problem.route)
    wrong = replace(guide, time_multiplier=factor * guide.time_multiplier, cell_multipliers=None)
    limits = time_limits_of(run, problem.deadline)
    right = certificate.least_energy(run, limits, guide)
    assert certificate.least_energy(run, limits, wrong) < right < run.energy


@pytest.mark.parametrize("seed", [0, 6, 29])
def test_the_windows_term_is_the_optimum_of_a_linear_programme(seed):
    limits = time_limits_of(trajectory_of(random_journey_scenario(seed)[1]), math.inf)
    count, standing = len(limits.nodes), 0.4
    multipliers = np.random.default_rng(seed).normal(size=count - 1)
    arrivals, departures = np.eye(count, 2 * count), np.eye(count, 2 * count, count)
    dwells = departures - arrivals
    optimum = linprog(
        standing * dwells.sum(axis=0) - multipliers @ (arrivals[1:] - departures[:-1]),
        A_ub=np.vstack((dwells, -dwells)),
        b_ub=np.append(limits.most_dwell, -limits.least_dwell) + 1e-9,
        bounds=[
            *zip(limits.earliest, limits.latest, strict=True),
            *zip(limits.earliest_departure, limits.latest_departure, strict=True),
        ],
    )
    assert limits.least_cost(multipliers, standing) == approx(optimum.fun, abs=0.01)


def test_a_solver_that_is_not_needed_gives_a_warning():
    run = cp.optimize(short(), certify=True, solver="ipopt")
    assert run.certificate.gap_kwh > 0
    assert "'ipopt' is not used" in run.warnings[0]
