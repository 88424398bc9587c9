"""The command that optimises a whole GTFS feed."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

import coastpoint
from coastpoint.cli.execution import ExecutionOptions, resumable
from coastpoint.cli.groups import with_groups
from coastpoint.cli.messages import warn
from coastpoint.cli.output import OutputOptions
from coastpoint.cli.values import column_mapping, duration, names, option, percentage, speed_of
from coastpoint.cli.weather import weather_at
from coastpoint.domain.errors import InputError
from coastpoint.domain.line import Line

Date = Annotated[str | None, option(panel="Feed", metavar="YYYY-MM-DD", help="The service day.")]
Routes = Annotated[
    list[str] | None,
    option(panel="Feed", metavar="ROUTE", help="Only these routes. Default: all rail routes."),
]
DistanceUnit = Annotated[
    str | None,
    option(panel="Feed", metavar="UNIT", help="Of shape_dist_traveled. Default: inferred."),
]


@dataclass(frozen=True)
class FeedOptions:
    feed: Annotated[
        str, typer.Argument(metavar="FEED", show_default=False, help="A GTFS zip or folder.")
    ]
    date: Date = None
    route: Routes = None
    distance_unit: DistanceUnit = None


@dataclass(frozen=True)
class RailwayOptions:
    train: Annotated[str, option(panel="Railway", metavar="FILE|NAME", help="Runs every trip.")]
    line: Annotated[
        list[str] | None,
        option(panel="Railway", metavar="ROUTE=FILE", help="A route's line. May be repeated."),
    ] = None
    columns: Annotated[
        list[str] | None,
        option(
            "--column", panel="Railway", metavar="NAME=HEADER", help="In a line's table. Repeat it."
        ),
    ] = None
    speed_limit: Annotated[
        float | None,
        option(panel="Railway", metavar="KMH", help="Without a line. Default: the top speed."),
    ] = None
    dwell: Annotated[
        float | None,
        option(panel="Railway", metavar="S", parser=duration, help="Where the feed has none."),
    ] = None
    outside_temperature: Annotated[
        float | None, option(panel="Railway", metavar="CELSIUS", help="For a train with HVAC.")
    ] = None

    def arguments(self) -> dict[str, Any]:
        return {
            "train": coastpoint.load_train(self.train),
            "lines": self._lines(),
            "speed_limit": speed_of(self.speed_limit),
            "dwell": self.dwell,
            "weather": weather_at(self.outside_temperature),
        }

    def _lines(self) -> dict[str, Line]:
        files = {}
        for text in self.line or ():
            route, _, file = text.partition("=")
            if not (route and file):
                raise InputError(f"--line has {text!r}; give ROUTE=FILE, such as RED=red.toml.")
            if route in files:
                raise InputError(f"--line gives route {route!r} two lines; keep one.")
            files[route] = file
        from coastpoint.formats.tables.mapping import mapped

        with mapped(column_mapping(self.columns or [])) as columns:
            return {
                route: coastpoint.load_line(file, columns=columns) for route, file in files.items()
            }


@dataclass(frozen=True)
class RetimingOptions:
    retime: Annotated[
        bool, option("--retime", panel="Retiming", help="Move time among each trip's legs.")
    ] = False
    least_supplement: Annotated[
        float | None,
        option(panel="Retiming", metavar="PERCENT", parser=percentage, help="Left on every leg."),
    ] = None
    fixed_stop: Annotated[
        list[str] | None,
        option(panel="Retiming", metavar="STOP", help="Keeps its times. May be repeated."),
    ] = None


@with_groups
def timetable(
    source: FeedOptions,
    railway: RailwayOptions,
    retiming: RetimingOptions,
    execution: ExecutionOptions,
    output: OutputOptions,
) -> None:
    arguments = railway.arguments()
    feed = coastpoint.load_feed(
        source.feed,
        source.date,
        routes=names(source.route) if source.route else None,
        distance_unit=source.distance_unit,
    )
    warn(feed.warnings)
    with resumable(execution, output):
        result = coastpoint.optimize_feed(
            feed,
            retime=retiming.retime,
            least_supplement_percent=retiming.least_supplement,
            fixed_stops=retiming.fixed_stop or (),
            folder=output.out,
            progress=True,
            **arguments,
            **vars(execution),
        )
    output.deliver(result)
