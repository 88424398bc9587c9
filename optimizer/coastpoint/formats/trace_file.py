"""Recorded runs from tables."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from coastpoint.compiled import Floats
from coastpoint.domain.errors import InputError, InputWarning
from coastpoint.domain.trace import Trace
from coastpoint.domain.train import MAX_SPEED
from coastpoint.domain.units import DAY
from coastpoint.formats.documents import naming
from coastpoint.formats.faults import raise_faults
from coastpoint.formats.tables import Column, Table, read_table, units

COLUMNS = (
    Column(
        "time",
        ("t", "timestamp", "date time", "clock", "clock time", "elapsed", "elapsed time"),
        units.DURATION,
        clock=True,
    ),
    Column(
        "speed",
        ("v", "velocity", "train speed", "actual speed", "gps speed"),
        units.SPEED,
        may_be_blank=True,
        least=0.0,
        most=MAX_SPEED,
    ),
    Column(
        "force",
        ("f", "effort", "tractive effort", "tractive force", "traction force", "wheel force"),
        units.FORCE,
        required=False,
        may_be_blank=True,
        least=-1e8,
        most=1e8,
    ),
    Column(
        "electric_brake",
        ("electric brake force", "dynamic brake", "dynamic brake force"),
        units.FORCE,
        required=False,
        may_be_blank=True,
        least=-1e8,
        most=1e8,
    ),
)
# Our own profile is known by these, and its force holds from row to row.
_PROFILE_HEADERS = ("position_m", "limit_kmh", "regime", "power_kw", "energy_kwh")
# check and convert read recorded runs too, and have no --sheet.
_SEVERAL_RUNS = "save one as a file of its own, or give it to 'coastpoint energy' with --sheet"


def load_trace(
    source: str | os.PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
) -> Trace:
    """Read a recorded run from CSV or xlsx: time, speed, and optionally forces.

    `columns` leads from our names to the file's headers, as in {"speed_kmh": "Tempo"}. `sheet` is
    needed only where several have the columns.
    """
    table = read_table(
        source,
        COLUMNS,
        columns,
        sheet=sheet,
        expected=(*_PROFILE_HEADERS, "soc_percent"),
        remedy=_SEVERAL_RUNS,
    )
    lacking = any(np.isnan(values[-1]) for values in table.numbers.values())
    if table.sheet.ends_mid_row and lacking:
        raise InputError(
            f"{table.sheet.place(table.rows[-1])}: the file ends in the middle of this row; check "
            "that it is whole, or remove the row."
        )
    times, speeds = _times(table), table.numbers["speed"]
    notes, read = table.warnings, ~np.isnan(speeds)
    if not read.all():
        place = table.place(int(read.argmin()), "speed")
        notes += (f"{place}: the speed is blank; such rows are skipped ({(~read).sum()} in all).",)
    forces = table.numbers.get("force", np.full(len(times), np.nan))
    known = ~np.isnan(forces)
    if "force" in table.numbers and not known.all():
        place = table.place(int(known.argmin()), "force")
        remedy = "blanks are interpolated" if known.any() else "it follows from the motion"
        notes += (f"{place}: the force is blank; {remedy}.",)
        if known.any():
            forces = np.where(known, forces, np.interp(times, times[known], forces[known]))
    electric, blanks = _electric_brake(table)
    notes += blanks
    with naming(table.sheet.place()):
        trace = Trace(
            times=times[read].tolist(),
            speeds=speeds[read].tolist(),
            forces=forces[read].tolist() if known.any() else None,
            forces_hold={*map(units.plain, _PROFILE_HEADERS)} <= {*map(units.plain, table.unused)},
            name=Path(source).stem,
            warnings=notes,
            _electric_brake=None if electric is None else electric[read].tolist(),
        )
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=2)
    return trace


def _electric_brake(table: Table) -> tuple[Floats | None, tuple[str, ...]]:
    """Its size, since recorders differ on the sign, and a warning of any blanks."""
    if (forces := table.numbers.get("electric_brake")) is None:
        return None, ()
    blank = np.isnan(forces)
    if not blank.any():
        return np.abs(forces), ()
    note = f"{table.place(int(blank.argmax()), 'electric_brake')}: the force is blank"
    if blank.all():
        return None, (f"{note}; the column is not used.",)
    return np.abs(np.nan_to_num(forces)), (f"{note}; blanks count as 0.",)


def _times(table: Table) -> Floats:
    """From the first row. A clock that falls by most of a day has passed midnight."""
    times = table.numbers["time"] - table.numbers["time"][0]
    if "time" in table.clocks:
        steps = np.diff(times, prepend=0.0)
        times += DAY * np.cumsum((steps < -0.75 * DAY) & (steps > -DAY))
    steps = np.diff(times)
    raise_faults(
        [
            f"{table.place(i + 1, 'time')}: the time goes back by {-steps[i]:g} s; sort the rows "
            "by time, and keep one run in a table."
            for i in np.flatnonzero(steps < 0).tolist()
        ]
    )
    return times
