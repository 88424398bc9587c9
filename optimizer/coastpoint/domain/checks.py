"""Range checks shared by the domain's constructors."""

import math
from collections.abc import Iterable
from numbers import Integral, Real

from coastpoint.domain.errors import InputError


def convert_numbers(owner: object, whole: Iterable[str] = ()) -> None:
    """Make each number of a frozen dataclass a float, or an int in the fields named `whole`.

    NumPy's narrow types would wrap or overflow in arithmetic, and kernels expect floats.
    """
    for name, value in vars(owner).items():
        if type(value) not in (float, bool) and isinstance(value, Real):
            if name in whole and isinstance(value, Integral):
                object.__setattr__(owner, name, int(value))
            else:
                object.__setattr__(owner, name, float(value))


def require_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} is {value!r}; give a finite number.")
    return float(value)


def require_positive(name: str, value: object) -> None:
    if require_number(name, value) <= 0:
        raise InputError(f"{name} is {value}; give a number above 0.")


def require_not_negative(name: str, value: object) -> None:
    if require_number(name, value) < 0:
        raise InputError(f"{name} is {value}; give 0 or more.")


def require_between(name: str, value: object, low: float, high: float, hint: str = "") -> None:
    if not low <= require_number(name, value) <= high:
        raise InputError(f"{name} is {value}; give a number from {low:g} to {high:g}{hint}.")


def freeze_pairs(owner: object, field: str) -> tuple[tuple[float, float], ...]:
    """Replace a frozen dataclass's table of two columns by a checked, immutable copy."""
    try:
        pairs = tuple(
            (require_number(field, first), require_number(field, second))
            for first, second in getattr(owner, field)
        )
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"{field} must be a list of pairs of numbers.") from None
    object.__setattr__(owner, field, pairs)
    return pairs


def freeze_numbers(name: str, values: Iterable[object]) -> tuple[float, ...]:
    try:
        return tuple(require_number(name, value) for value in values)
    except TypeError:
        raise InputError(f"{name} must be a list of numbers.") from None


def require_instance(name: str, value: object, kind: type) -> None:
    """For an input that has a loader of its `name`; its path is what is given by mistake."""
    if not isinstance(value, kind):
        raise InputError(
            f"{name} must be a coastpoint.{kind.__name__}; read a file with load_{name}()."
        )
