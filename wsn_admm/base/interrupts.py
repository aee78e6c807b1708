"""Turns Ctrl-C and SIGTERM into a callback, in place of an exception at an arbitrary line."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_DUPLICATE_WITHIN_S = 0.3
"""A signal that follows another this soon is ignored.

One Ctrl-C can arrive twice: from the terminal, and forwarded by a wrapper such as `timeout`.
"""


@contextmanager
def on_interrupt(handle: Callable[[int], None]) -> Iterator[None]:
    """Call `handle` with the signal's number. Outside the main thread this does nothing."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    last_at = -math.inf

    def once(number: int, _: object) -> None:
        nonlocal last_at
        if time.monotonic() - last_at > _DUPLICATE_WITHIN_S:
            last_at = time.monotonic()
            handle(number)

    numbers = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(number, once) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
