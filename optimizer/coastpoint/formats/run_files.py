"""summary.json and profile.csv."""

import csv
import io
import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coastpoint.domain.style import Style
from coastpoint.domain.units import KMH, KN, KW, KWH
from coastpoint.formats.documents import Document
from coastpoint.formats.scenario_file import scenario_document
from coastpoint.formats.schema import FORMAT_VERSION, written
from coastpoint.simulator.regimes import REGIMES
from coastpoint.simulator.run import Leg, Run
from coastpoint.version import __version__


def summary_of(run: Run) -> Document:
    return {
        "format_version": FORMAT_VERSION,
        "coastpoint_version": __version__,
        "method": run.method,
        "distance_m": run.distance,
        "running_time_s": run.running_time,
        "minimum_time_s": run.minimum_time,
        "energy_kwh": run.energy_kwh,
        "flat_out_energy_kwh": run.flat_out_energy_kwh,
        "saving_kwh": run.saving_kwh,
        "saving_percent": run.saving_percent,
        "saving_basis": run.saving_basis,
        "marginal_kwh_per_s": run.marginal_kwh_per_s,
        "solve_time_s": run.solve_time,
        "breakdown": asdict(run.breakdown),
        "legs": [_leg_summary(leg) for leg in run.legs],
        "violations": [str(violation) for violation in run.violations],
        "warnings": list(run.warnings),
        "details": _plain(run.details),
        "inputs": scenario_document(run.scenario),
    }


def _plain(detail: Any) -> Any:
    """A method's details as JSON, with our own classes in the units of files."""
    if isinstance(detail, Style):
        return {
            "traction_ratio": detail.traction_ratio,
            "coasting_speed_kmh": written(detail.coasting_speed, KMH),
            "speed_reduction_kmh": written(detail.speed_reduction, KMH),
        }
    if isinstance(detail, Mapping):
        return {key: _plain(value) for key, value in detail.items()}
    return [_plain(item) for item in detail] if isinstance(detail, list | tuple) else detail


def _leg_summary(leg: Leg) -> Document:
    return {
        "from": leg.from_stop,
        "to": leg.to_stop,
        "distance_m": leg.distance,
        "running_time_s": leg.running_time,
        "minimum_time_s": leg.minimum_time,
        "top_speed_kmh": leg.top_speed / KMH,
        "energy_kwh": leg.energy_kwh,
        "flat_out_energy_kwh": leg.flat_out_energy_kwh,
    }


def profile_columns(run: Run) -> dict[str, NDArray[Any]]:
    """Limit, regime, force and power hold until the next row; the last row repeats them."""
    score = run._score

    def held(per_cell: NDArray[Any]) -> NDArray[Any]:
        return np.append(per_cell, per_cell[-1])

    return {
        "position_m": score.route.positions(score.mesh.nodes),
        "time_s": score.times.copy(),
        "speed_kmh": score.speeds / KMH,
        "limit_kmh": held(score.mesh.limit / KMH).round(9),
        "regime": np.array(REGIMES)[held(score.regimes)],
        "force_kn": held(score.states.force * run.scenario.train.inertial_mass / KN),
        "power_kw": held(score.supply.net / score.states.duration / KW),
        "energy_kwh": score.energies / KWH,
    }


def json_text(summary: Document) -> str:
    """Indented for reading, but with the long `inputs` on one line."""

    def dumped(key: str, value: Any) -> str:
        text = json.dumps(value, indent=None if key == "inputs" else 2, allow_nan=False)
        return f"  {json.dumps(key)}: " + text.replace("\n", "\n  ")

    return "{\n" + ",\n".join(dumped(key, value) for key, value in summary.items()) + "\n}\n"


def csv_text(columns: Mapping[str, NDArray[Any]]) -> str:
    """Numbers keep every digit: the acceleration over a short cell needs them."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*(column.tolist() for column in columns.values()), strict=True))
    return text.getvalue()
