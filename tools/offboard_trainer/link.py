"""The trainer's end of the link. Only robots whose keys it holds get through the handshake."""

import socket as sockets
from dataclasses import dataclass

import zmq
from zmq.auth.thread import ThreadAuthenticator

from onboard.drivers.address import host_and_port
from onboard.drivers.trainer.link import Kind, new_socket, pack
from onboard.drivers.trainer.link_keys import TrainerKeys
from onboard.errors import BackendError
from onboard.generations import checksum

QUEUED_PER_ROBOT = 16
"""What may arrive during one round of training. Any more waits in TCP's buffers, and goes stale there."""
DOMAIN = "trisight"


@dataclass(frozen=True)
class Received:
    robot: str
    message: bytes


class TrainerLink:
    def __init__(self, address: str, keys: TrainerKeys) -> None:
        host, port = host_and_port(address)
        self._names = {key: name for name, key in keys.robots.items()}
        self._routes: dict[str, bytes] = {}
        self._context = zmq.Context()
        self._authenticator = ThreadAuthenticator(self._context)
        self._authenticator.configure_curve_callback(DOMAIN, self)
        self._authenticator.start()
        self._socket = new_socket(self._context, zmq.ROUTER)
        self._socket.curve_server, self._socket.curve_secretkey = True, keys.secret.encode()
        self._socket.zap_domain, self._socket.rcvhwm = DOMAIN.encode(), QUEUED_PER_ROBOT
        try:
            self._socket.bind(f"tcp://{sockets.gethostbyname(host)}:{port}")
        except (zmq.ZMQError, OSError) as error:
            self.close()
            raise BackendError(f"cannot listen on {address}: {error}") from None

    def callback(self, domain: str, key: bytes) -> bool:
        """The authenticator's question: is this public key known?"""
        return key.decode() in self._names

    def receive(self, timeout_s: float) -> list[Received]:
        """A robot is named by the key that it proved, never by what it says."""
        received: list[Received] = []
        most = 2 * QUEUED_PER_ROBOT * max(len(self._names), 1)
        while len(received) < most and self._socket.poll(0 if received else round(1000 * timeout_s)):
            route, *_, body = self._socket.recv_multipart(copy=False)
            robot = self._names[str(body.get("User-Id"))]
            # A peer chooses its own route name, so one that another robot has left behind must not lead to it.
            self._routes = {name: known for name, known in self._routes.items() if known != route.bytes}
            self._routes[robot] = route.bytes
            received.append(Received(robot, body.bytes))
        return received

    def push(self, robot: str, weights: bytes) -> None:
        """Never waits. If the robot is away or behind, these weights are dropped: later ones will do."""
        self.send(robot, pack(Kind.WEIGHTS, checksum(weights), weights))

    def send(self, robot: str, message: bytes) -> None:
        if robot in self._routes:
            self._socket.send_multipart([self._routes[robot], message])

    def close(self) -> None:
        self._socket.close()
        self._authenticator.stop()
        self._context.destroy()
