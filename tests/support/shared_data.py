"""Other people's benchmark files, which lie beside the checkout and not in it."""

import csv
import os
import warnings
from pathlib import Path

import coastpoint as cp

DATA = Path(os.environ.get("COASTPOINT_DATA") or Path(__file__).parents[3] / "shared" / "data")
ABSENT = "the reference data is absent; set COASTPOINT_DATA to its folder"


def ttobench_train(name):
    return _quietly(cp.load_train, DATA / "ttobench" / "trains" / f"{name}.json")


def ttobench_line(name):
    return _quietly(cp.load_line, DATA / "ttobench" / "tracks" / f"{name}.json")


def published_case():
    """Kouzoupis et al. (2023), for which GPOPS-II gives 440.14 kWh."""
    return cp.Scenario(
        train=cp.load_train(DATA / "VIRM6_published_case.json"),
        line=ttobench_line("00_var_speed_limit_100"),
        running_time=1541.0,
        initial_speed=1.0,
        final_speed=1.0,
    )


def level_scenarios():
    """The published-case train on every level track."""
    train = published_case().train
    tracks = [f"00_var_speed_limit_{kind}" for kind in (100, 110, 120, "wind")] + ["00_reference"]
    return [
        cp.Scenario(train=train, line=ttobench_line(track), supplement_percent=supplement)
        for track in tracks
        for supplement in (1, 3, 5, 10, 25, 50)
    ]


def optima():
    """The rows of optima.csv; none if the data is absent."""
    if not DATA.is_dir():
        return []
    with (DATA / "optima.csv").open() as file:
        return list(csv.DictReader(file))


def row_name(row):
    return "-".join(row[key] for key in ("track", "train", "to", "running_time_s"))


def row_scenario(row):
    return cp.Scenario(
        train=ttobench_train(row["train"]),
        line=ttobench_line(row["track"]),
        running_time=float(row["running_time_s"]),
        from_stop=int(row["from"]),
        to_stop=int(row["to"]),
        point_mass=True,
    )


def _quietly(load, path):
    with warnings.catch_warnings(action="ignore", category=cp.InputWarning):
        return load(path)
