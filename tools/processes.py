"""Child processes of the `trisight` command, kept on loopback and always ended."""

import contextlib
import os
import random
import socket
import subprocess
import sys
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from onboard.errors import BackendError

FIRST_DDS_PORT, PORTS_PER_DOMAIN, PARTICIPANTS = 7410, 250, 120
MAX_CLAIMS = 4
_claims: deque[socket.socket] = deque()


def free_port(kind: int = socket.SOCK_STREAM) -> int:
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def unused_domain() -> int:
    """A DDS domain that nothing on this machine is in, so that a simulated command can reach no real bridge."""
    for domain in random.SystemRandom().sample(range(20, 100), 80):
        with contextlib.suppress(OSError):
            for participant in range(PARTICIPANTS):  # The first may have left, and later ones stayed.
                with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                    probe.bind(("127.0.0.1", FIRST_DDS_PORT + PORTS_PER_DOMAIN * domain + 2 * participant))
            _claim(domain)
            return domain
    raise BackendError("DDS domains 20 to 99 are all in use on this machine")


def _claim(domain: int) -> None:
    """A child takes seconds to bind its ports, so the last few domains given out are held by name. Raises if one is."""
    with socket.socket(socket.AF_UNIX) as claim:
        claim.bind(f"\0trisight-domain-{domain}")
        _claims.append(claim.dup())
    if len(_claims) > MAX_CLAIMS:
        _claims.popleft().close()


def isolated_environment(domain: int) -> dict[str, str]:
    """Without CYCLONEDDS_URI, DDS stays on loopback."""
    kept = {name: value for name, value in os.environ.items() if name not in ("CYCLONEDDS_URI", "NOTIFY_SOCKET")}
    return kept | {"ROS_DOMAIN_ID": str(domain), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


@contextlib.contextmanager
def trisight(*arguments: object, domain: int, log: Path, **variables: str) -> Iterator[subprocess.Popen[bytes]]:
    command = [sys.executable, "-m", "trisight", *map(str, arguments)]
    with log.open("ab") as output:
        environment = isolated_environment(domain) | variables
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, env=environment)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(15)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
