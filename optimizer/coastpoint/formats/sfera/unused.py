"""Naming what a SFERA file holds and Coastpoint does not use."""

from coastpoint.formats.sfera.route import Route

_FAMILIES = ("StaticSpeedProfile", "Gradient", "GradientAverage", "Curve")
_READ = {
    *(family + part for family in _FAMILIES for part in ("", "Start", "Change")),
    *("G2B_ReplyPayload", "G2B_EventPayload", "JourneyProfile", "SegmentProfile"),
    *("SegmentProfileReference", "SegmentProfileList", "TimingPointConstraints"),
    *("StoppingPointDepartureDetails", "TemporaryConstraints", "AdditionalSpeedRestriction"),
    *("SP_Points", "TimingPoint", "TP_Name", "SP_Areas", "Tunnel", "SP_Characteristics", "Curves"),
}
_READ_WHOLE = {"MessageHeader", "TrainIdentification", "SP_Zone", "TimingPointReference"}
# Attributes of elements that are read, which would change the run.
_ATTRIBUTES = {
    *("SSP_Front", "ASR_Front", "tunnelFactor", "SP_Altitude", "TP_alignment"),
    *("aimEarlyArrival", "earliestDepartureTime", "leaveASAP", "trainHold"),
}


def unused(route: Route) -> list[str]:
    """One warning, or none."""
    names: set[str] = set()
    waiting = list(route.message)
    while waiting:
        element = waiting.pop()
        if element.tag in _READ:
            names |= _ATTRIBUTES & element.attrib.keys()
            waiting += element
        elif element.tag not in _READ_WHOLE:
            names.add(element.tag)
    return [f"Not used: {', '.join(sorted(names)):.1000}."] if names else []
