"""`trisight teleop`: the keyboard as operator. A terminal reports no key release, so a key acts while it repeats."""

import contextlib
import os
import re
import select
import termios
import threading
import time
import tty
from collections.abc import Callable, Iterator

from onboard.errors import InputError
from onboard.safety.reasons import STOP, Command

KEYS = {"w": (1, 0), "s": (-1, 0), "a": (0, 1), "d": (0, -1), "q": (1, 1), "e": (1, -1)}
ARROWS = {"A": "w", "B": "s", "C": "d", "D": "a"}
HELP = "Hold w or s to walk, a or d to turn, q or e to curve; the arrows work too. Any other key stops. Ctrl-C ends."
HOLD_S = 0.2
PERIOD_S = 0.02


def last_key(typed: bytes) -> str:
    keys = re.findall(r"\x1b[\[O][0-9;]*.|.", typed.decode(errors="replace"), re.S)
    return ARROWS.get(keys[-1][-1], "") if len(keys[-1]) > 1 else keys[-1].lower()


@contextlib.contextmanager
def _unbuffered(terminal: int) -> Iterator[None]:
    if not os.isatty(terminal):
        raise InputError("teleop needs a terminal: over SSH, use ssh -t")
    before = termios.tcgetattr(terminal)
    tty.setcbreak(terminal)
    try:
        yield
    finally:
        with contextlib.suppress(termios.error):  # The terminal may have gone.
            termios.tcsetattr(terminal, termios.TCSAFLUSH, before)


def teleop(terminal: int, send: Callable[[Command], None], speeds: Command, stop: threading.Event) -> None:
    command, until_s = STOP, 0.0
    with _unbuffered(terminal):
        print(HELP, flush=True)
        try:
            while not stop.is_set():
                if select.select([terminal], [], [], PERIOD_S)[0]:
                    if not (typed := _read(terminal)):
                        break
                    ahead, left = KEYS.get(last_key(typed), (0, 0))
                    command, until_s = (ahead * speeds[0], left * speeds[1]), time.monotonic() + HOLD_S
                send(command if time.monotonic() < until_s else STOP)
        finally:
            send(STOP)


def _read(terminal: int) -> bytes:
    try:
        return os.read(terminal, 4096)
    except OSError:
        return b""
