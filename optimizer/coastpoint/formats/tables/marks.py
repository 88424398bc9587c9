"""How a cell says nothing, or whether the train stops, including a spreadsheet's own words."""

DASHES = ("-", "–", "—")  # Printed tables have these for an empty cell.
YES = ("yes", "y", "true", "1", "1.0", "x", "✓", "stop", "ja", "oui", "si", "sí", "wahr", "vrai")
NO = ("no", "n", "false", "0", "0.0", "pass", "passing", "nein", "non", "nee", "falsch", "faux")
# What programs write for a reading that is missing. A spreadsheet's errors all begin with #.
MISSING = ("nan", "na", "n/a", "n.a.", "<na>", "nat", "null", "none", "nil", "inf", "infinity", "")


def is_missing(text: str) -> bool:
    return text.startswith("#") or text.casefold().lstrip("+-'") in MISSING
