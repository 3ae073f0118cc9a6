"""The last check on every outgoing command. It trusts nothing that came before it."""

import math

from onboard.safety.reasons import Command, Decision, Reason, compact, spread
from onboard.safety.settings import SafetySettings


def gate(decision: Decision, desired: Command, settings: SafetySettings) -> Decision:
    """The result is finite, is within the speed limits, and has a reason if it differs from the desired command."""
    if not all(math.isfinite(value) for value in (*decision.command, *desired)):
        return Decision.stop(Reason.NON_FINITE)
    speed, side, turn = spread(decision.command)
    speed = min(max(speed, -settings.max_reverse_m_s), settings.max_forward_m_s)
    side = min(max(side, -settings.max_sideways_m_s), settings.max_sideways_m_s)
    turn = min(max(turn, -settings.max_turn_rad_s), settings.max_turn_rad_s)
    command = compact((speed + 0.0, side, turn + 0.0))  # Never minus zero.
    return Decision(command, decision.reason or (Reason.CLEAR if command == compact(desired) else Reason.SPEED_LIMIT))
