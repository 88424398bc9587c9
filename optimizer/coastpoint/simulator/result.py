"""What every result can do. The writers live in higher layers and are loaded when asked for."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Result:
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        from coastpoint.formats.results import summary_of

        return summary_of(self)

    def to_frame(self) -> "DataFrame":
        """The result's main table, as in its CSV file."""
        from pandas import DataFrame

        from coastpoint.formats.results import table_of

        return DataFrame(table_of(self))

    def plot(self) -> "Figure":
        """The result's main figure."""
        from coastpoint.report.views import figure_of

        return figure_of(self, shown=True)

    def save(
        self, folder: str | os.PathLike[str], *, figures: Sequence[str] = ("png",)
    ) -> list[Path]:
        """Write the files of `--out`, all or none, with figures as "png", "svg" or "pdf"."""
        from coastpoint.report.views import save_result

        return save_result(self, Path(folder), figures)

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        from coastpoint.report.views import html_of_result

        return html_of_result(self)
