"""What there is to tell of a result, whatever shows it."""

from collections.abc import Sequence
from typing import NamedTuple

from coastpoint.report import tables, wording
from coastpoint.simulator.result import Result
from coastpoint.simulator.run import Run


class Account(NamedTuple):
    subject: str
    answer: str
    tables: Sequence[tables.Table]
    notes: Sequence[str] = ()


def account_of(result: Result) -> Account:
    if isinstance(result, Run):
        return _of_run(result)
    # One run need not wait for the import of every study.
    from coastpoint.report.other_accounts import ACCOUNTS

    return ACCOUNTS[type(result)](result)


def _of_run(run: Run) -> Account:
    notes = [f"On this profile {violation}." for violation in run.violations]
    if (charge := run._score.flows.state_of_charge) is not None:
        notes.append(
            f"The battery goes from {charge[0]:.1%} to {charge[-1]:.1%}, and no lower than "
            f"{charge.min():.1%}. The catenary gives {wording.kwh(run.breakdown.catenary_kwh)} kWh."
        )
    if run.marginal_kwh_per_s:
        where = " at the last arrival" if run.passages else ""
        notes.append(f"One more second{where} would save {run.marginal_kwh_per_s:.3g} kWh.")
    if run.passages and run.method != "flat-out":
        notes.append(
            "Flat out counts the wait for each departure, but none after reaching the last stop."
        )
    if run.method == "optuna" and "styles" in run.details:
        notes.append(f"To replay it, simulate with {wording.replay_options(run.details['styles'])}")
    if run.certificate is not None:
        notes.append(wording.proof(run.certificate))
    return Account(wording.journey(run), wording.answer(run), tables.run_tables(run), notes)
