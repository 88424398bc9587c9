"""Telling all of a file's faults at once."""

from collections.abc import Sequence

from coastpoint.domain.errors import InputError

MAX_FAULTS_SHOWN = 20


def raise_faults(faults: Sequence[str]) -> None:
    if faults:
        raise error_of(faults, len(faults))


def error_of(faults: Sequence[str], count: int) -> InputError:
    """Of `count` faults, only those that are shown need be given."""
    hidden = count - MAX_FAULTS_SHOWN
    more = [f"… and {hidden:,} more faults."] if hidden > 0 else []
    return InputError("\n".join([*faults[:MAX_FAULTS_SHOWN], *more]))
