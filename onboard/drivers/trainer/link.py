"""The trainer link's messages, and the robot's end of it. ZeroMQ with CURVE: DDS stays off the Wi-Fi."""

import re
import struct
from collections import deque
from enum import IntEnum

import zmq

from onboard.drivers.address import host_and_port
from onboard.drivers.trainer.link_keys import RobotKeys, public_key
from onboard.errors import InputError
from onboard.perception.sample import Sample

DEFAULT_ADDRESS = "127.0.0.1:5741"
HEADER = struct.Struct("<4sHH12s")
"""Magic, version, kind, and the checksum of the weights: those in use for a sample, those that follow for weights."""
MAGIC, VERSION = b"TRIL", 1
MAX_MESSAGE_BYTES = (16 << 20) + 1024
QUEUED_SAMPLES = 4


class Kind(IntEnum):
    SAMPLE = 1
    WEIGHTS = 2


def pack(kind: Kind, weights_name: str, payload: bytes) -> bytes:
    return HEADER.pack(MAGIC, VERSION, kind, weights_name.encode()) + payload


def unpack(message: bytes, kind: Kind) -> tuple[str, bytes]:
    if len(message) < HEADER.size or not message.startswith(MAGIC):
        raise InputError("a message is not of the trainer link")
    _, version, found, name = HEADER.unpack_from(message)
    if (version, found) != (VERSION, kind):
        raise InputError(f"a message has version {version} and kind {found}, in place of {VERSION} and {kind.value}")
    return re.sub(r"[^0-9a-f]", "?", name.decode("latin-1")), message[HEADER.size :]


def new_socket(context: zmq.Context, kind: int) -> zmq.Socket:
    """Small queues, a limit on size, and TCP probes that notice a peer that has gone without a word."""
    socket = context.socket(kind)
    socket.linger, socket.sndhwm, socket.rcvhwm, socket.maxmsgsize = 0, 2, 2, MAX_MESSAGE_BYTES
    # Not ZeroMQ's own heartbeats: with a full queue they can abort the process (libzmq issue 3937).
    socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl, socket.tcp_maxrt = 1, 4, 2, 10_000
    return socket


class RobotLink:
    """Any thread may call `offer`, which never waits. One thread calls the rest."""

    def __init__(self, address: str, keys: RobotKeys) -> None:
        self._endpoint, self._keys = "tcp://{}:{}".format(*host_and_port(address)), keys
        self._context, self._queue = zmq.Context(), deque[tuple[Sample, str]](maxlen=QUEUED_SAMPLES)
        self._socket, self._unwritable_s = self._connect(), 0.0
        self.sent = 0

    def offer(self, sample: Sample, weights_name: str) -> None:
        self._queue.append((sample, weights_name))

    def connected(self, timeout_s: float) -> bool:
        """Whether the trainer accepts our key within this time."""
        with self._new_socket() as probe, probe.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED) as monitor:
            probe.connect(self._endpoint)
            return bool(monitor.poll(round(1000 * timeout_s)))

    def exchange(self, timeout_s: float) -> bytes | None:
        """Sends what it can, and returns the newest message that has come, for `unpack`."""
        while self._queue and self._socket.poll(0, zmq.POLLOUT):
            sample, name = self._queue.popleft()
            try:
                self._socket.send(pack(Kind.SAMPLE, name, sample.to_bytes()), zmq.NOBLOCK)
            except zmq.Again:
                break
            self.sent, self._unwritable_s = self.sent + 1, 0.0
        # After a refused key or an oversized message, ZeroMQ never reconnects by itself.
        self._unwritable_s += timeout_s * bool(self._queue)
        if self._unwritable_s > 3:
            self._socket.close()
            self._socket, self._unwritable_s = self._connect(), 0.0
        newest, wait_ms = None, round(1000 * timeout_s)
        for _ in range(QUEUED_SAMPLES):
            if self._socket.poll(wait_ms):
                newest, wait_ms = self._socket.recv(), 0
            else:
                break
        return newest

    def close(self) -> None:
        self._context.destroy()

    def _connect(self) -> zmq.Socket:
        socket = self._new_socket()
        socket.connect(self._endpoint)
        return socket

    def _new_socket(self) -> zmq.Socket:
        socket, keys = new_socket(self._context, zmq.DEALER), self._keys
        socket.immediate = True  # With no trainer, samples wait in our queue, which drops the oldest.
        socket.curve_secretkey, socket.curve_publickey = keys.secret.encode(), public_key(keys.secret).encode()
        socket.curve_serverkey = keys.trainer_public.encode()
        return socket
