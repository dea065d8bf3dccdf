"""Listening sockets, bound before anything is started so that a busy port is a plain error."""

import socket

from schemas.errors import InputError
from schemas.settings.service import Address


def listen(address: Address, setting: str) -> tuple[socket.socket, Address]:
    """Returns the address as bound, which differs when the port was 0."""
    try:
        family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        bound = socket.create_server(address, family=family, backlog=1024)
    except OSError as error:
        raise InputError(f"cannot listen on {address}: {error.strerror}", setting) from None
    # Accepted connections inherit it.
    bound.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return bound, Address(address.host, bound.getsockname()[1])
