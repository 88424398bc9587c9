"""Opening a SFERA file as a line or as a journey."""

from pathlib import Path

from coastpoint.domain.journey import Journey
from coastpoint.domain.line import Line
from coastpoint.formats.documents import naming
from coastpoint.formats.sfera.journey import read_journey
from coastpoint.formats.sfera.line import read_line
from coastpoint.formats.sfera.route import read_route


def sfera_line(path: Path) -> Line:
    with naming(path):
        route = read_route(path)
        return read_line(route, read_journey(route))


def sfera_journey(path: Path) -> Journey:
    with naming(path):
        return read_journey(read_route(path))
