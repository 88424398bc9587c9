"""The option for the weather."""

from typing import Annotated

from coastpoint.cli.values import option
from coastpoint.domain.climate import Weather

OutsideTemperature = Annotated[
    float | None, option(metavar="CELSIUS", help="For a train with HVAC.")
]


def weather_at(celsius: float | None) -> Weather | None:
    return None if celsius is None else Weather(temperature_celsius=celsius)
