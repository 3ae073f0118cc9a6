"""The last check on every outgoing command. It trusts nothing that came before it."""

import math

from onboard.safety.reasons import Command, Decision, Reason
from onboard.safety.settings import SafetySettings


def gate(decision: Decision, desired: Command, settings: SafetySettings) -> Decision:
    """The result is finite, is within the speed limits, and has a reason if it differs from the desired command."""
    if not all(math.isfinite(value) for value in (*decision.command, *desired)):
        return Decision.stop(Reason.NON_FINITE)
    speed = min(max(decision.command[0], -settings.max_reverse_m_s), settings.max_forward_m_s)
    turn = min(max(decision.command[1], -settings.max_turn_rad_s), settings.max_turn_rad_s)
    command = speed + 0.0, turn + 0.0  # Never minus zero.
    return Decision(command, decision.reason or (Reason.CLEAR if command == desired else Reason.SPEED_LIMIT))
