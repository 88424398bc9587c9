"""Compiling every kernel that a request can reach, so that none has to wait for it."""

from coastpoint.formats.bundled import bundled
from coastpoint.formats.documents import Document, read_document
from coastpoint.service import answers

_MAP = {"speeds_kmh": [10, 160], "forces_kn": [20, 180], "values": [[0.7, 0.8], [0.75, 0.88]]}


def warm_up() -> None:
    for scenario in scenarios():
        answers.optimized({"scenario": scenario, "profile": True})
        adviser = answers.registered({"scenario": scenario}).adviser
        profile = answers.advised(adviser, {"profile": True})["profile"]
        row = len(profile["time_s"]) // 3
        state = {key: profile[key][row] for key in ("position_m", "speed_kmh", "time_s")}
        # On time and too late take different paths.
        for delay in (0, 3600):
            late = {"time_s": state["time_s"] + delay, "following": {"action": "coast"}}
            answers.advised(adviser, state | late)


def scenarios() -> list[str | Document]:
    """Plain, with a journey, with a battery, and with an efficiency map."""
    mapped = read_document(bundled("train")["regional"])
    mapped["traction"]["efficiency"] = _MAP
    return [
        "regional",
        "night-train",
        "battery",
        {"train": mapped, "line": "regional", "supplement_percent": 8},
        {"train": mapped, "line": "regional", "journey": "night-train"},
    ]
