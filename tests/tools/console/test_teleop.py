import os
import termios
import threading

from tools.bench.rehearsal import wait_for
from tools.console.teleop import teleop


def test_keys_drive_and_the_robot_stops_when_they_do():
    (keyboard, terminal), sent, stop = os.openpty(), [], threading.Event()
    before = termios.tcgetattr(terminal)
    thread = threading.Thread(target=teleop, args=(terminal, sent.append, (0.2, 0.6), stop))
    thread.start()
    try:
        wait_for(lambda: sent, "the first command")
        for keys, command in ((b"W", (0.2, 0)), (b"w\x1b[D", (0, 0.6)), (b"e", (0.2, -0.6))):
            os.write(keyboard, keys)
            wait_for(lambda: command in sent and sent[-1] == (0, 0), "a move and then a stop", 20)  # noqa: B023
    finally:
        stop.set()
        thread.join()
    assert sent[-1] == (0, 0) and termios.tcgetattr(terminal) == before
