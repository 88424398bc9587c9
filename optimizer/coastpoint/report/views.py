"""The files that `--out` writes."""

from pathlib import Path

from coastpoint.formats.atomic import write_together
from coastpoint.formats.results import csv_text, json_text, profile_columns, summary_of
from coastpoint.report.figures import figure_bytes, new_figure
from coastpoint.report.profile_plot import plot_run
from coastpoint.simulator.run import Run


def save_run(run: Run, folder: Path) -> list[Path]:
    files = {
        "summary.json": json_text(summary_of(run)).encode(),
        "profile.csv": csv_text(profile_columns(run)).encode(),
        "profile.png": figure_bytes(plot_run(run, new_figure())),
    }
    return write_together(folder, files)
