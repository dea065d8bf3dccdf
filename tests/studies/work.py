"""Functions for worker processes to run."""

import os
import signal
import time

from schemas.errors import InputError


def square(number):
    return number * number


def refuse(number):
    if number == 0:
        raise InputError("no good", "field")
    time.sleep(600)


def die(marker, number):
    """Kills its worker on number 2: once if there is a marker file to remember it, or else always."""
    if number == 2 and not (marker and marker.exists()):
        if marker:
            marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return number
