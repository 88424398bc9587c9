"""The conversion and the checks of the numbers that users give.

NumPy's narrow types wrap or overflow in arithmetic, and kernels expect floats. So every number
becomes one of Python's own where it enters: in a domain object, or in a public function.
"""

import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from numbers import Real
from types import NoneType, UnionType
from typing import Any, NamedTuple, TypeVar, Union, Unpack, cast, get_args, get_origin

from coastpoint.domain.errors import InputError

_Function = TypeVar("_Function", bound=Callable[..., Any])

_WITH_LOADER = ("cell", "feed", "journey", "line", "trace", "train")


def convert_numbers(owner: Any) -> None:
    """Give the numbers and flags of a frozen dataclass their annotated types; check its parts."""
    for name, (kept, convert) in _field_rules(owner.__class__):
        if type(value := getattr(owner, name)) not in kept:
            object.__setattr__(owner, name, convert(name, value))


def converted(name: str, value: object, hint: Any) -> Any:
    """A single number or flag as the type that `hint` gives it; anything else as it is."""
    rule = _number_rule(hint)
    return value if rule is None or type(value) in rule.kept else rule.convert(name, value)


def converts_numbers(function: _Function) -> _Function:
    """Give the arguments that are single numbers or flags their annotated types."""
    parameters = inspect.signature(function).parameters
    hints = {name: parameter.annotation for name, parameter in parameters.items()}
    for hint in tuple(hints.values()):
        if get_origin(hint) is Unpack:
            hints |= get_args(hint)[0].__annotations__
    rules = {name: rule for name, hint in hints.items() if (rule := _number_rule(hint))}
    by_place = (name for name, each in parameters.items() if each.kind < each.VAR_POSITIONAL)
    places = [(i, name, rules[name]) for i, name in enumerate(by_place) if name in rules]

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        given = list(arguments)
        for i, name, (kept, convert) in places:
            if i < len(given) and type(given[i]) not in kept:
                given[i] = convert(name, given[i])
        for name, value in keywords.items():
            if name in rules and type(value) not in rules[name].kept:
                keywords[name] = rules[name].convert(name, value)
        return function(*given, **keywords)

    return cast(_Function, call)


class _Rule(NamedTuple):
    kept: frozenset[Any]  # The types that need no conversion.
    convert: Callable[[str, Any], object]


def _choices(hint: Any) -> frozenset[Any]:
    return frozenset(get_args(hint) if get_origin(hint) in (Union, UnionType) else [hint])


@functools.cache
def _number_rule(hint: Any) -> _Rule | None:
    kept = _choices(hint)
    others = tuple(each for each in kept - {float, int, bool, NoneType} if isinstance(each, type))
    for kind, convert in ((float, _as_float), (int, _as_whole), (bool, _as_flag)):
        if kind in kept and not any(map(get_origin, kept)):
            return _Rule(
                kept, functools.partial(_unless_one_of, others, convert) if others else convert
            )
    return None


def _unless_one_of(
    kinds: tuple[type, ...], convert: Callable[[str, Any], object], name: str, value: object
) -> object:
    return value if isinstance(value, kinds) else convert(name, value)


@functools.cache
def _field_rules(kind: Any) -> list[tuple[str, _Rule]]:
    rules = []
    for field in dataclasses.fields(kind):
        hint: Any = field.type
        kept = _choices(hint)
        first, *more = kept - {NoneType}
        if rule := _number_rule(hint):
            rules.append((field.name, rule))
        elif first is str and not more:
            rules.append((field.name, _Rule(kept, _as_text)))
        elif dataclasses.is_dataclass(first) and not more:
            rules.append((field.name, _Rule(kept, functools.partial(require_instance, kind=first))))
    return rules


def _plain(value: Any) -> Any:
    """Python's own form of NumPy's and pandas' numbers and arrays. A masked number becomes None.

    Dates and durations stay as they are: their counts could be in any unit.
    """
    kind = getattr(getattr(value, "dtype", None), "kind", "M")
    return value.tolist() if kind in "biufO" and hasattr(value, "tolist") else value


def _is_number(value: object) -> bool:
    """NumPy counts its durations among the integers."""
    is_duration = getattr(getattr(value, "dtype", None), "kind", None) == "m"
    return isinstance(value, Real | Decimal) and not (isinstance(value, bool) or is_duration)


def _as_float(name: str, value: object) -> float:
    """Any real number, finite or not."""
    number: Any = value
    if type(number) is not int and not _is_number(number := _plain(value)):
        raise InputError(f"{name} is {value!r:.80}; give a finite number.")
    try:
        return float(number)
    except (OverflowError, ValueError):
        raise InputError(f"{name} is not a number that a float can hold; check it.") from None


def _as_whole(name: str, value: object) -> float:
    """A fraction is left for the owner's own check, as some counts may have one."""
    if type(number := _plain(value)) is int:
        return number
    number = _as_float(name, value)
    return int(number) if number.is_integer() else number


def _as_flag(name: str, value: object) -> bool:
    flag = _plain(value)
    if value is None or isinstance(flag, bool):
        return bool(flag)
    if _is_number(flag) and _as_float(name, flag) in (0, 1):
        return bool(flag)
    raise InputError(f"{name} is {value!r:.80}; give True or False.")


def _as_text(name: str, value: object) -> object:
    """Stops and trains are often named by numbers."""
    return str(value) if isinstance(value, Real) else value


def require_number(name: str, value: object) -> float:
    number = value if type(value) is float else _as_float(name, value)
    if not math.isfinite(number):
        raise InputError(f"{name} is {number}; give a finite number.")
    return number


def require_positive(name: str, value: object) -> None:
    if (number := require_number(name, value)) <= 0:
        raise InputError(f"{name} is {number:.15g}; give a number above 0.")


def require_not_negative(name: str, value: object) -> None:
    if (number := require_number(name, value)) < 0:
        raise InputError(f"{name} is {number:.15g}; give 0 or more.")


def require_between(name: str, value: object, low: float, high: float, hint: str = "") -> None:
    if not low <= (number := require_number(name, value)) <= high:
        raise InputError(f"{name} is {number:.15g}; give a number from {low:g} to {high:g}{hint}.")


def items_of(values: Any, remedy: str) -> tuple[Any, ...]:
    """What a list or an array holds, or a data frame's rows. Else `remedy` is the error."""
    if type(values) in (tuple, list):
        return tuple(values)
    if hasattr(values, "itertuples"):
        return tuple(values.itertuples(index=False, name=None))
    # A set has no order, and a dictionary would give its keys.
    if isinstance(values, Mapping | set | frozenset | str | bytes):
        raise InputError(remedy)
    try:
        return tuple(_plain(values))
    except TypeError:
        raise InputError(remedy) from None


def freeze_numbers(name: str, values: object) -> tuple[float, ...]:
    items = items_of(values, f"{name} must be a list of numbers.")
    return tuple([require_number(name, value) for value in items])


def freeze_rows(name: str, rows: object, width: int) -> tuple[tuple[float, ...], ...]:
    """A table of finite numbers, as a checked, immutable copy."""
    remedy = f"{name} must be a list of {'pairs of' if width == 2 else f'rows of {width}'} numbers."
    table = [items_of(row, remedy) for row in items_of(rows, remedy)]
    if any(len(row) != width for row in table):
        raise InputError(remedy)
    return tuple([tuple([require_number(name, value) for value in row]) for row in table])


def freeze_pairs(owner: object, field: str) -> tuple[tuple[float, float], ...]:
    """Replace a frozen dataclass's table of two columns by a checked, immutable copy."""
    pairs = freeze_rows(field, getattr(owner, field), 2)
    object.__setattr__(owner, field, pairs)
    return cast(tuple[tuple[float, float], ...], pairs)


def require_instance(name: str, value: object, kind: Any) -> object:
    """Where an input has a loader, its path is what is given by mistake."""
    if not isinstance(value, kind):
        remedy = f"; read a file with load_{name}()" if name in _WITH_LOADER else ""
        raise InputError(f"{name} must be a coastpoint.{kind.__name__}{remedy}.")
    return value
