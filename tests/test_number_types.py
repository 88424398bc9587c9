"""Every public input, with every type of number: it gives what floats give, or an InputError.

The inputs are found from the public names' annotations. A new one fails the first test until
`tests/support/number_examples.py` has a value for it.
"""

import inspect
import math
from dataclasses import fields, is_dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Unpack, get_args, get_origin

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import coastpoint as cp
from coastpoint.compiled import direct_kernel
from coastpoint.simulator.piecewise import PiecewiseConstant
from tests.support.number_examples import OBJECTS, calls_in

# Only Coastpoint builds these. The port goes to a socket, and to no calculation.
NOT_INPUTS = {"Breakdown", "Certificate", "InfeasibleError", "Leg", "Passage", "PopaRun", "serve"}
NOT_INPUTS |= {"Phase", "Violation"}

DTYPES = sorted({np.dtype(code).type for code in np.typecodes["AllInteger"] + "efdg"}, key=str)
NUMBERS = {kind.__name__: kind for kind in (*DTYPES, int, Fraction, Decimal)} | {
    "0-d array": lambda value: np.array(value, np.uint8),
    "0-d big-endian array": lambda value: np.array(value, ">f4"),
    "0-d masked array": lambda value: np.ma.array(value, np.int16),
}
# Each call of these takes a tenth of a second.
SLOW = dict.fromkeys(("optimize_feed", "pyomo_model"), ("uint8", "float16", "Decimal"))
NOT_NUMBERS = (np.ma.masked, pd.NA, pd.NaT, math.nan, np.float32("nan"), Decimal("sNaN"), 1j)
NOT_NUMBERS += (np.complex64(1), np.timedelta64(1, "ns"), np.datetime64(1, "ns"), np.ones(2), b"1")


def read_only(values):
    array = np.array(values, float)
    array.flags.writeable = False
    return array


def labelled(values, dtype):
    """With an index that is not the order."""
    kind = pd.Series if np.ndim(values) == 1 else pd.DataFrame
    return kind(values, index=range(len(values), 0, -1)).astype(dtype)


ARRAYS = {f"array of {t.__name__}": lambda v, t=t: np.array(v, t) for t in (*DTYPES, object)}
ARRAYS |= {
    f"pandas {name}": lambda values, name=name: labelled(values, name)
    for name in ("uint8", "float32", "Int8", "UInt16", "Float32", "Float64", "category")
}
ARRAYS |= {
    "big-endian array": lambda values: np.array(values, ">f8"),
    "strided array": lambda values: np.repeat(np.array(values[::-1], float), 2, axis=0)[::-2],
    "column-major array": lambda values: np.array(values, float, order="F"),
    "read-only array": read_only,
    "masked array": lambda values: np.ma.array(values, np.uint8, mask=False),
    "iterator": iter,
}


def not_arrays(values, may_have_blanks):
    array = np.array(values, float)
    last = np.arange(array.size).reshape(array.shape) == array.size - 1
    yield np.ma.array(array, mask=last)
    yield labelled(np.where(last, np.nan, array), "Float64")
    yield from (np.where(last, bad, array) for bad in (np.inf, np.nan)[: 2 - may_have_blanks])
    yield from (array.astype(kind) for kind in (complex, bool, str))
    yield array.astype(int).astype("m8[ns]")
    yield from (array[..., np.newaxis], np.array(1.0), 1.0, "12", dict(enumerate(values)))


def has_numbers(hint):
    return hint in (float, int, bool) or any(map(has_numbers, get_args(hint)))


def inputs_of(callee):
    hints = {name: each.annotation for name, each in inspect.signature(callee).parameters.items()}
    for name, hint in tuple(hints.items()):
        if get_origin(hint) is Unpack:
            del hints[name]
            hints |= get_args(hint)[0].__annotations__
    return {name for name, hint in hints.items() if has_numbers(hint) and name[0] != "_"}


def public_callees():
    for name in sorted(set(cp.__all__) - NOT_INPUTS):
        callee = getattr(cp, name)
        if inspect.isclass(callee):
            for method, function in inspect.getmembers(callee, inspect.isfunction):
                if method[0] != "_":
                    yield f"{name}.{method}", function
        is_output = inspect.isclass(callee) and issubclass(callee, cp.Result | BaseException)
        if callable(callee) and not is_output and name not in ("FileCheck", "Study"):
            yield name, callee


CALLEES = {name: callee for name, callee in public_callees() if inputs_of(callee)}
FUNCTIONS = sorted(CALLEES.keys() - OBJECTS.keys())


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    objects = {
        name: [
            {f.name: getattr(built, f.name) for f in fields(built) if f.init}
            for built in (CALLEES[name](**given) for given in uses)
        ]
        for name, uses in OBJECTS.items()
    }
    return objects | calls_in(tmp_path_factory.mktemp("numbers"))


def retyped(value, kind):
    """With each number of this kind. Flags become NumPy's."""
    if isinstance(value, list | tuple):
        return type(value)(retyped(each, kind) for each in value)
    if isinstance(value, cp.Phase):
        return replace(value, **{name: retyped(each, kind) for name, each in vars(value).items()})
    if isinstance(value, bool):
        return value if kind is float else np.bool_(value)
    return kind(value) if isinstance(value, int | float) else value


def described(value):
    """With its types, so that a number that was not converted differs from a float."""
    if isinstance(value, cp.Result):
        return described(value.summary())
    if isinstance(value, cp.Adviser):
        return described(value.advise())
    if hasattr(value, "energy_kwh"):  # A Pyomo model.
        return value.energy_kwh()
    if is_dataclass(value):
        return described({each.name: getattr(value, each.name) for each in fields(value)})
    if isinstance(value, dict):
        return {key: described(each) for key, each in value.items() if "solve_time" not in key}
    if isinstance(value, list | tuple):
        return [described(each) for each in value]
    return type(value), value


def outcome(name, arguments):
    try:
        return described(CALLEES[name](**arguments))
    except cp.InputError as error:
        return str(error)


def is_array(value):
    return (
        isinstance(value, list | tuple)
        and np.array(value, object).size > 0
        and all(type(each) in (int, float) for each in np.array(value, object).flat)
    )


@pytest.mark.parametrize("name", CALLEES)
def test_every_input_has_a_valid_example(name, examples):
    given = {key for use in examples[name] for key, value in use.items() if value not in (None, ())}
    assert not inputs_of(CALLEES[name]) - given
    for use in examples[name][: 1 if name == "retime" else None]:
        CALLEES[name](**use)


def held(value, kind):
    """The nearest number that this kind holds, as that kind."""
    with np.errstate(over="ignore"):
        if getattr(dtype := getattr(kind(0), "dtype", None), "kind", "") in ("i", "u"):
            value = min(max(round(value), np.iinfo(dtype).min), np.iinfo(dtype).max)
        return kind(value)


@pytest.mark.parametrize("name", OBJECTS)
def test_an_object_holds_floats_whatever_it_is_given(name, examples):
    for use in examples[name]:
        for key in inputs_of(CALLEES[name]):
            for label, kind in NUMBERS.items():
                typed = retyped(use[key], lambda value, kind=kind: held(value, kind))
                plain = retyped(use[key], lambda value, kind=kind: float(held(value, kind)))
                if isinstance(use[key], bool):
                    typed, plain = kind(use[key]), use[key]
                expected = outcome(name, use | {key: plain})
                assert outcome(name, use | {key: typed}) == expected, (key, label)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_gives_what_floats_give(name, examples):
    for use in examples[name]:
        expected = outcome(name, {key: retyped(value, float) for key, value in use.items()})
        for label in SLOW.get(name, NUMBERS):
            kind = NUMBERS[label]
            typed = {key: retyped(value, kind) for key, value in use.items()}
            assert outcome(name, typed) == expected, label


@pytest.mark.parametrize("name", CALLEES)
def test_any_array_gives_what_a_list_gives(name, examples):
    for use in examples[name]:
        if keys := [key for key, value in use.items() if is_array(value)]:
            expected = outcome(name, use)
            for label, kind in ARRAYS.items():
                assert outcome(name, use | {key: kind(use[key]) for key in keys}) == expected, label


# Only Coastpoint can make the trips of a feed.
@pytest.mark.parametrize("name", sorted(CALLEES.keys() - {"Feed"}))
def test_what_is_no_number_is_refused(name, examples):
    accepted = []
    for use in examples[name]:
        for key in inputs_of(CALLEES[name]) & use.keys():
            value, wrong = use[key], ()
            if is_array(value):
                wrong = not_arrays(value, name == "Trace" and key in ("altitudes", "gradients"))
            elif isinstance(value, int | float):
                wrong = (*NOT_NUMBERS, "no" if isinstance(value, bool) else np.True_)
            for each in wrong:
                try:
                    if not isinstance(outcome(name, use | {key: each}), str):
                        accepted.append((key, each))
                except Exception as error:
                    accepted.append((key, each, error))
    assert not accepted


def rebuilt(value, kind):
    """With every number that this kind holds exactly given as that kind."""
    if is_dataclass(value):
        parts = (each.name for each in fields(value) if each.init)
        return replace(value, **{name: rebuilt(getattr(value, name), kind) for name in parts})
    if isinstance(value, tuple):
        return tuple(rebuilt(each, kind) for each in value)
    is_exact = type(value) in (int, float) and math.isfinite(value)
    return kind(value) if is_exact and float(held(value, kind)) == value else value


@pytest.mark.parametrize("kind", [np.uint8, np.int16, np.uint16, np.uint64, np.float16, Decimal])
def test_a_whole_scenario_gives_the_same_run(kind):
    scenario = replace(cp.load_scenario("metro"), reverse=True)
    assert cp.optimize(rebuilt(scenario, kind)).energy_kwh == cp.optimize(scenario).energy_kwh


@pytest.mark.parametrize(("places", "kwh"), [([0, 3000], 16.78), ([0, 3000, 7000], 37.53)])
def test_unsigned_positions_in_reverse(places, kwh):
    stops = map(cp.Stop, "ABC", np.array(places, np.uint16))
    line = cp.Line(stops=list(stops), speed_limits=[(0, 20)])
    run = cp.optimize(cp.load_train("metro"), line, supplement_percent=10, reverse=True)
    assert (run.distance, run.energy_kwh) == approx((places[-1], kwh), abs=0.005)


def test_a_narrow_cell_capacity_does_not_overflow():
    scenario = cp.load_scenario("battery")
    battery = scenario.train.battery
    battery = replace(battery, cell=replace(battery.cell, capacity=np.int16(3600)))
    run = cp.optimize(replace(scenario, train=replace(scenario.train, battery=battery)))
    assert run.energy_kwh == approx(105.19, abs=0.005)


def test_a_stop_may_be_named_by_a_number():
    stops = list(map(cp.Stop, np.array([101, 102]), [0, 900]))
    line = cp.Line(stops=stops, speed_limits=[(0, 20)])
    assert cp.simulate(cp.load_train("metro"), line, from_stop="102", to_stop="101").distance == 900


def test_a_part_of_the_wrong_kind_is_refused():
    with pytest.raises(cp.InputError, match=r"traction must be a coastpoint\.Effort"):
        replace(cp.load_train("metro"), traction=np.float32(2e5))


@direct_kernel
def _second_value(steps: PiecewiseConstant) -> float:
    return steps.values[1]


def test_a_direct_kernel_does_not_trust_what_its_tuples_hold():
    values = np.arange(1.0, 7.0)
    for given in (values, values.astype(np.int64), values[::2], values.astype(np.uint16)):
        assert _second_value(PiecewiseConstant(values, given)) == given[1]
