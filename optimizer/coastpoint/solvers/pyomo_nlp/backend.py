"""Finding a Pyomo solver and running it quietly. Only an optimal status is accepted."""

import io
import logging
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import pyomo.environ as pyo
import pyomo_pounce  # noqa: F401  Importing it registers the solver.
from pyomo.common.gc_manager import PauseGC
from pyomo.common.log import LoggingIntercept

from coastpoint.domain.errors import InputError, SolverError

DEFAULT_SOLVER = "pounce"
# These solvers share Ipopt's options and result codes. Any other runs with its own defaults.
IPOPT_FAMILY = ("pounce", "ipopt")
# Pyomo's other interfaces to the same two programs hide the result code.
SOLVER_ALIASES = {"pounce_v2": "pounce", "ipopt_v2": "ipopt", "appsi_ipopt": "ipopt"}
IPOPT_OPTIONS = {
    "tol": 1e-7,
    "max_iter": 1000,
    "mu_strategy": "adaptive",
    # Never stop at a merely "acceptable" point.
    "acceptable_iter": 0,
    # Keep speeds and forces strictly within their bounds.
    "bound_relax_factor": 0.0,
}
REMEDY = f"leave the option out to use {DEFAULT_SOLVER}, which is installed with Coastpoint"

_LOCK = threading.RLock()


@contextmanager
def pyomo_lock() -> Iterator[None]:
    """Admit one thread at a time: Pyomo's logger, files and expression walkers are global.

    A model is many small objects, which the garbage collector would scan again and again.
    """
    with _LOCK, PauseGC():
        yield


class Backend:
    """A solver that Pyomo knows and that is installed."""

    def __init__(self, name: str | None = None) -> None:
        self.name = DEFAULT_SOLVER if name is None else SOLVER_ALIASES.get(name, name)
        # Pyomo would treat an unknown name as a program to run.
        if self.name not in pyo.SolverFactory:
            raise InputError(
                f"Pyomo knows no solver {self.name!r}; name a nonlinear one, such as ipopt, or "
                f"{REMEDY}."
            )
        with _quiet_logs():
            self._solver = pyo.SolverFactory(self.name)
            installed = self._is_installed()
        if not installed and self.name == DEFAULT_SOLVER:
            raise InputError(
                f"The solver {self.name!r} does not run; mend it with "
                "`pip install --force-reinstall pounce-solver`, or choose another, such as ipopt."
            )
        if not installed:
            raise InputError(
                f"The solver {self.name!r} is not installed; install it and put it on the PATH, "
                f"or {REMEDY}."
            )

    def solve(self, model: pyo.ConcreteModel, options: Mapping[str, float | str]) -> None:
        """Load the optimum into `model`, or raise `SolverError`. `options` are Ipopt's."""
        like_ipopt = self.name in IPOPT_FAMILY
        settings = {**IPOPT_OPTIONS, **options} if like_ipopt else {}
        writing = {}
        if self.name == "pounce":
            # POUNCE would differentiate a named expression, such as the energy, as one long term.
            writing["export_defined_variables"] = False
            # With all speeds fixed the model is linear, and POUNCE would use another algorithm.
            settings["solver_selection"] = "nlp"
        with _quiet_logs():
            try:
                results = self._solver.solve(
                    model, load_solutions=False, options=settings, **writing
                )
            except Exception as error:  # Pyomo's interfaces share no class of error.
                raise SolverError(f"The solver {self.name!r} failed: {error}") from error
            # Pyomo calls Ipopt's code 1, "solved to acceptable level", optimal too.
            if not pyo.check_optimal_termination(results) or (like_ipopt and results.solver.id):
                status = results.solver.message or results.solver.termination_condition
                status = str(status).replace("\\x3a", ":").rstrip(".")
                raise SolverError(f"The solver {self.name!r} found no optimum: {status}.")
            model.solutions.load_from(results)

    def _is_installed(self) -> bool:
        try:
            return bool(self._solver.available())
        except Exception:  # Most interfaces raise an error of their own if it is missing.
            return False


@contextmanager
def _quiet_logs() -> Iterator[None]:
    """Pyomo would log to standard output, which the caller may need for its own output."""
    with pyomo_lock(), LoggingIntercept(io.StringIO(), "pyomo", logging.WARNING):
        yield
