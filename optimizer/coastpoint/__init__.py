"""Find how to drive a train on the least energy while keeping its timetable.

The names in `__all__` are the public interface. The submodules are private and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from coastpoint.domain.battery import Battery, BatteryCell
from coastpoint.domain.climate import Hvac, Weather
from coastpoint.domain.consist import Car, consist
from coastpoint.domain.drivetrain import Component, EfficiencyMap, PowerChain
from coastpoint.domain.errors import (
    CoastpointError,
    InfeasibleError,
    InputError,
    InputWarning,
    SolverError,
)
from coastpoint.domain.journey import Journey, TimingPoint
from coastpoint.domain.line import Curve, Line, Stop, Tunnel
from coastpoint.domain.scenario import Scenario
from coastpoint.domain.style import Style
from coastpoint.domain.trace import Trace
from coastpoint.domain.train import Adhesion, CurveResistance, Effort, Resistance, Train
from coastpoint.version import __version__

if TYPE_CHECKING:
    from coastpoint.advisory.adviser import Adviser, advise
    from coastpoint.api.driving import simulate
    from coastpoint.api.models import pyomo_model, solve_pyomo_model
    from coastpoint.api.runs import optimize, score
    from coastpoint.domain.altitudes import gradients_from_altitudes
    from coastpoint.energy.maps import efficiency_from_current
    from coastpoint.formats.bundled import copy_example, examples
    from coastpoint.formats.conversion import convert
    from coastpoint.formats.gtfs import load_feed
    from coastpoint.formats.loading import (
        load_cell,
        load_journey,
        load_line,
        load_scenario,
        load_train,
    )
    from coastpoint.formats.sfera.advice import sfera_advice
    from coastpoint.formats.study_file import load_study
    from coastpoint.formats.trace_file import load_trace
    from coastpoint.report.file_check import FileCheck, check
    from coastpoint.service.server import serve
    from coastpoint.simulator.run import Run
    from coastpoint.solvers.analytical.closed_form import popa_decision, popa_run
    from coastpoint.solvers.analytical.equivalent_gradients import equivalent_gradients
    from coastpoint.studies.comparison import compare
    from coastpoint.studies.estimate import estimate
    from coastpoint.studies.recorded.analysis import trace_energy
    from coastpoint.studies.restriction import restriction
    from coastpoint.studies.study import run_study
    from coastpoint.studies.tradeoff import tradeoff
    from coastpoint.timetables.network.fleet import optimize_feed
    from coastpoint.timetables.retiming import retime

# Loaded at first use, so that `coastpoint --help` need not wait for NumPy and Numba.
_LAZY = {
    "advisory.adviser": ("Adviser", "advise"),
    "api.runs": ("optimize", "score"),
    "api.driving": ("simulate",),
    "domain.altitudes": ("gradients_from_altitudes",),
    "energy.maps": ("efficiency_from_current",),
    "formats.bundled": ("copy_example", "examples"),
    "formats.conversion": ("convert",),
    "report.file_check": ("FileCheck", "check"),
    "formats.loading": ("load_cell", "load_journey", "load_line", "load_scenario", "load_train"),
    "formats.sfera.advice": ("sfera_advice",),
    "formats.trace_file": ("load_trace",),
    "api.models": ("pyomo_model", "solve_pyomo_model"),
    "service.server": ("serve",),
    "simulator.run": ("Run",),
    "solvers.analytical.closed_form": ("popa_decision", "popa_run"),
    "solvers.analytical.equivalent_gradients": ("equivalent_gradients",),
    "studies.comparison": ("compare",),
    "studies.estimate": ("estimate",),
    "studies.restriction": ("restriction",),
    "formats.study_file": ("load_study",),
    "studies.study": ("run_study",),
    "studies.recorded.analysis": ("trace_energy",),
    "studies.tradeoff": ("tradeoff",),
    "timetables.retiming": ("retime",),
    "formats.gtfs": ("load_feed",),
    "timetables.network.fleet": ("optimize_feed",),
}

__all__ = [
    "Adhesion",
    "Adviser",
    "Battery",
    "BatteryCell",
    "Car",
    "CoastpointError",
    "Component",
    "Curve",
    "CurveResistance",
    "EfficiencyMap",
    "Effort",
    "FileCheck",
    "Hvac",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "Journey",
    "Line",
    "PowerChain",
    "Resistance",
    "Run",
    "Scenario",
    "SolverError",
    "Stop",
    "Style",
    "TimingPoint",
    "Trace",
    "Train",
    "Tunnel",
    "Weather",
    "__version__",
    "advise",
    "check",
    "compare",
    "consist",
    "convert",
    "copy_example",
    "efficiency_from_current",
    "equivalent_gradients",
    "estimate",
    "examples",
    "gradients_from_altitudes",
    "load_cell",
    "load_feed",
    "load_journey",
    "load_line",
    "load_scenario",
    "load_study",
    "load_trace",
    "load_train",
    "optimize",
    "optimize_feed",
    "popa_decision",
    "popa_run",
    "pyomo_model",
    "restriction",
    "retime",
    "run_study",
    "score",
    "serve",
    "sfera_advice",
    "simulate",
    "solve_pyomo_model",
    "trace_energy",
    "tradeoff",
]


def __dir__() -> list[str]:
    return __all__


def _load(name: str) -> Any:
    for module, names in _LAZY.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"{__name__}.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


if not TYPE_CHECKING:
    __getattr__ = _load
