"""Turns the signals that end a process into an event, so that it can stop the robot first."""

import signal
import threading


def termination() -> threading.Event:
    event = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        # From a thread, because a handler may interrupt the main thread while that holds the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=event.set).start())
    return event
