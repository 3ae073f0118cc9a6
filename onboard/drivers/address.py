"""HOST:PORT."""

import re
from typing import Annotated

from pydantic import AfterValidator

from onboard.errors import InputError


def host_and_port(address: str) -> tuple[str, int]:
    match = re.fullmatch(r"([A-Za-z0-9][A-Za-z0-9.-]{0,252}):([0-9]{1,5})", address)
    if not match or not 0 < int(match[2]) < 65536:
        raise InputError(f"{address!r} is not HOST:PORT, with a port from 1 to 65535")
    return match[1], int(match[2])


def _checked(address: str) -> str:
    host_and_port(address)
    return address


Address = Annotated[str, AfterValidator(_checked)]
