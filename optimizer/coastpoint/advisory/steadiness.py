"""Telling new advice so that it does not contradict what the driver is doing."""

from dataclasses import replace

from coastpoint.advisory.phase import BRAKE, DWELL, LEAST_DURATION, Following, Phase

# A switch that would come this much (s) later than announced is told where it was announced.
DRIFT = 1.5


def steadied(phases: list[Phase], following: Following) -> list[Phase]:
    if len(phases) < 2 or phases[0].duration >= LEAST_DURATION:
        return phases
    first, second, *rest = phases
    if first.action == DWELL or first.end_speed == 0:
        return phases
    if following.action == second.action == BRAKE and second.end_speed < first.speed:
        # The driver is a little ahead of the braking curve: ease off, but brake on.
        return [replace(second, position=first.position, time=first.time, speed=first.speed), *rest]
    if following.end_position is None or following.action != first.action or first.action == BRAKE:
        return phases
    # By the time that this advice is seen, the driver may have made the switch.
    share = (following.end_position - first.position) / (first.end_position - first.position)
    if not (0 < share < 1 and (1 - share) * first.duration < DRIFT):
        return phases
    position, time = following.end_position, first.time + share * first.duration
    speed = first.speed + share * (first.end_speed - first.speed)
    return [
        replace(first, end_position=position, end_time=time, end_speed=speed),
        replace(second, position=position, time=time, speed=speed),
        *rest,
    ]
