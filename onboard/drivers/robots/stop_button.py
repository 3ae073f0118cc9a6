"""A stop button with no firmware: normally closed, it loops a serial adapter's TX back to its RX."""

import secrets
import time

import serial

BAUD = 115_200
TOKEN_BYTES = 8
PERIOD_S = 0.02
ECHO_TIMEOUT_S = 0.05


class StopButton:
    """A fresh random token must come back whole, so that noise or an old echo cannot pass for a closed loop."""

    def __init__(self, port: str) -> None:
        self._name = port
        self._port: serial.Serial | None = None
        self.closed_at_s = float("-inf")
        """When the last token that came back was sent, on the monotonic clock."""
        self.open = False
        """Whether the last token failed to come back."""

    def poll(self) -> None:
        """One round trip. It takes from PERIOD_S to a little over ECHO_TIMEOUT_S."""
        sent_s, token = time.monotonic(), secrets.token_bytes(TOKEN_BYTES)
        try:
            if self._port is None:
                self._port = serial.Serial(
                    self._name, BAUD, timeout=ECHO_TIMEOUT_S, write_timeout=ECHO_TIMEOUT_S, exclusive=True
                )
            self._port.read(self._port.in_waiting)
            self._port.write(token)
            if self._port.read(TOKEN_BYTES) == token:
                self.closed_at_s = sent_s
        except OSError:  # pyserial's errors are OSErrors.
            self.close()
        self.open = self.closed_at_s != sent_s
        time.sleep(max(sent_s + PERIOD_S - time.monotonic(), 0))

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            port.close()
