"""The Pyomo method against theory and the fast method, and its choice of solver."""

import math
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import coastpoint as cp
from coastpoint.energy.powertrain import powertrain_of
from coastpoint.simulator.vehicle import vehicle_of
from coastpoint.solvers import fast
from coastpoint.solvers.pyomo_nlp import backend
from coastpoint.solvers.pyomo_nlp.constraints import binding_pieces, curve_expression
from tests.support import reference, shared_data
from tests.support.made_up import KMH, KWH, ideal_train, line, train
from tests.support.random_problems import random_scenario

SHORT = line((0, 3000))
TABLE = cp.Effort(curve=[(0, 200e3), (10, 190e3), (20, 100e3), (30, 70e3), (45, 50e3)])
FADING = cp.Effort(curve=[(0, 0), (3, 120e3), (45, 60e3)])


def by_pyomo(*problem, **options):
    return cp.optimize(*problem, method="pyomo", **options)


def test_without_resistance_the_optimum_is_the_lowest_top_speed(monkeypatch):
    monkeypatch.delattr(fast, "solve")
    root = math.sqrt(600**2 - 4 * 10_000)
    speed = (600 - root) / 2
    run = by_pyomo(ideal_train(), line(), 600)
    assert run.energy_kwh == approx(200e3 * speed**2 / 2 / KWH, rel=5e-4)
    assert run.marginal_kwh_per_s == approx(200e3 * speed**2 / root / KWH, rel=5e-3)


@pytest.mark.parametrize(
    ("changes", "stretch"),
    [
        ({"traction": TABLE, "electric_brake": FADING}, {}),
        ({"friction_brake": cp.Effort(max_force=100e3, max_power=500e3)}, {}),
        ({"max_acceleration": 0.5, "max_deceleration": 0.4}, {}),
        ({"auxiliary_power": 3000e3}, {}),
        ({"friction_brake": None, "length": 300}, {"reverse": True}),
        ({}, {"initial_speed": 15.0, "final_speed": 20.0}),
        ({}, {"initial_speed": 130 * KMH}),
    ],
    ids=["tables", "friction power", "comfort", "auxiliaries", "electric", "moving", "too fast"],
)
def test_it_agrees_with_the_fast_method(changes, stretch):
    hilly = line((0, 2500, 4000), [(0, 110), (1200, 70), (1600, 110)], [(0, 5), (1800, -15)])
    scenario = cp.Scenario(train=train(**changes), line=hilly, supplement_percent=4, **stretch)
    run, other = by_pyomo(scenario), cp.optimize(scenario)
    reference.assert_sound(run)
    assert run.energy_kwh == approx(other.energy_kwh, rel=1e-3)
    assert run.marginal_kwh_per_s == approx(other.marginal_kwh_per_s, rel=0.03)


@pytest.mark.reference_data
@pytest.mark.parametrize("row", shared_data.optima()[::14], ids=shared_data.row_name)
def test_reference_optima(row):
    run = by_pyomo(shared_data.row_scenario(row))
    assert run.energy_kwh == approx(float(row["optimal_energy_kwh"]), rel=1e-3, abs=0.02)


@pytest.mark.parametrize("seed", range(8))
def test_random_problems_give_a_sound_run_or_a_true_reason(seed):
    reference.check_outcome(random_scenario(seed, longest_leg=2e3), by_pyomo)


def test_a_curve_is_its_table_and_never_above_it():
    a_train = train(traction=TABLE)
    pieces = vehicle_of(powertrain_of(a_train)).traction.pieces * [1, *[a_train.inertial_mass] * 3]
    model = pyo.ConcreteModel()
    model.speed = pyo.Var()
    curve = curve_expression(pieces, model.speed, top_speed=35.0)
    for speed in np.linspace(0, 35, 141).tolist():
        model.speed.value = speed
        rounded_off = np.interp(speed, *zip(*TABLE.curve, strict=True)) - pyo.value(curve)
        assert -1e-6 < rounded_off < (1001 if abs(speed - 10) < 0.5 else 1e-6)


@pytest.mark.parametrize(
    "effort",
    [
        cp.Effort(max_force=200e3, max_power=2500e3, power_falls_from=35.0),
        replace(TABLE, max_power=2050e3),
    ],
    ids=["third region", "table and power"],
)
def test_fewer_pieces_give_the_same_limit(effort):
    force_limit = vehicle_of(powertrain_of(train(traction=effort))).traction
    fewer, speeds = binding_pieces(force_limit), np.linspace(0.01, 45, 2000)

    def limit(pieces):
        start, force, slope, bend = pieces[pieces[:, 0].searchsorted(speeds) - 1].T
        curve = force + (speeds - start) * (slope + (speeds - start) * bend)
        return np.minimum(curve, force_limit.power / speeds)

    assert limit(fewer) == approx(limit(force_limit.pieces), abs=1e-12)
    assert len(fewer) < len(force_limit.pieces) / 2 or effort.curve


@pytest.mark.parametrize("supplement", [0, 5])
def test_an_unknown_solver_is_refused_even_with_nothing_to_solve(supplement):
    with pytest.raises(cp.InputError, match=r"no solver 'ipot'.*leave the option out"):
        by_pyomo(train(), SHORT, supplement_percent=supplement, solver="ipot")


def test_the_default_solver_needs_no_path_and_nothing_is_printed(tmp_path):
    code = (
        "import sys, coastpoint as cp\n"
        "options = dict(to_stop=1, supplement_percent=5, method='pyomo')\n"
        "cp.optimize(cp.load_scenario('metro'), **options)\n"
        "try:\n"
        "    cp.optimize(cp.load_scenario('metro'), **options, solver='conopt')\n"
        "except cp.InputError as error:\n"
        "    print(error, file=sys.stderr)\n"
    )
    environment = os.environ | {"PATH": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True
    )
    assert done.stdout == ""
    assert "'conopt' is not installed; install it" in done.stderr


@pytest.mark.parametrize(
    ("options", "status", "solver"),
    [
        ({"max_iter": 3}, "Iterations", None),
        ({"tol": 1e-30, "acceptable_iter": 1, "acceptable_tol": 1e-4}, "Acceptable", None),
        ({"tol": 1e-30, "acceptable_iter": 1, "acceptable_tol": 1e-4}, "Acceptable", "pounce_v2"),
    ],
)
def test_a_status_other_than_optimal_is_an_error(monkeypatch, options, status, solver):
    monkeypatch.setattr(backend, "IPOPT_OPTIONS", backend.IPOPT_OPTIONS | options)
    with pytest.raises(cp.SolverError, match=status):
        by_pyomo(train(), SHORT, supplement_percent=5, solver=solver)


def test_a_solve_that_cycles_is_tried_again_with_a_monotone_barrier(monkeypatch):
    solve = backend.Backend.solve

    def cycling(self, model, options):
        solve(self, model, options if "mu_strategy" in options else {**options, "max_iter": 1})

    monkeypatch.setattr(backend.Backend, "solve", cycling)
    problem = train(), line((0, 2000)), 130
    run = cp.optimize(*problem, method="pyomo")
    assert run.energy_kwh == approx(cp.optimize(*problem).energy_kwh, rel=1e-3)
