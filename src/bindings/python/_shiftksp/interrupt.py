"""Lets Ctrl-C end a solve, during which Python itself does not run."""

from __future__ import annotations

import contextlib
import ctypes
import signal
import threading
from typing import Any, Iterator

from . import library as c


@contextlib.contextmanager
def interruptible(ksp: ctypes.c_void_p,
                  mfn: ctypes.c_void_p | None = None) -> Iterator[None]:
    """Puts Python's handler off until the next iteration of KSP or MFN.

    Else it would raise on the way into a callback, where nothing can catch it.
    They must not solve again afterwards.
    """
    handler: Any = signal.getsignal(signal.SIGINT)
    main = threading.current_thread() is threading.main_thread()
    if not main or not callable(handler):
        yield
        return
    frames: list[Any] = []

    def deliver(*_: Any) -> None:
        if frames:
            handler(signal.SIGINT, frames.pop())

    monitor = c.callback(deliver, ctypes.c_void_p, c.Int, c.Real,
                         ctypes.c_void_p)
    c.call("KSPMonitorSet", ksp, monitor, None, None)
    if mfn is not None:
        c.call("MFNMonitorSet", mfn, monitor, None, None)
    signal.signal(signal.SIGINT, lambda _, frame: frames.append(frame))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    deliver()
