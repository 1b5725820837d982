"""The signals that ask a process to stop all raise KeyboardInterrupt in the main thread, so that clean-up runs."""

import math
import signal
import sys
import threading
import time
from collections.abc import Callable

from modmerge.runtime import system

# `timeout` and some schedulers signal both the process and its group. The echo must not cut the clean-up short.
_ECHO_SECONDS = 1.0


class Signals:
    def __init__(self) -> None:
        # Kept here because libraries turn the exception into their own: DuckDB raises RuntimeError.
        self.received: int | None = None
        self._raised_at = -math.inf

    def install(self) -> None:
        for number in system.process.stop_signals():
            if signal.getsignal(number) != signal.SIG_IGN:  # a shell shields its background jobs this way
                signal.signal(number, self._raise)
        sys.unraisablehook = self._raise_again
        told, listen = system.process.signal_channel()
        signal.set_wakeup_fd(told)
        threading.Thread(target=_interrupt_queries, args=(listen,), daemon=True).start()

    def _raise(self, number: int, frame: object) -> None:
        self.received = self.received or number
        if time.monotonic() - self._raised_at > _ECHO_SECONDS:
            self._raised_at = time.monotonic()
            raise KeyboardInterrupt

    def _raise_again(self, lost: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception raised inside a finalizer or a C callback, and compiling runs many of those."""
        if self.received is not None and isinstance(lost.exc_value, KeyboardInterrupt):
            self._raised_at = -math.inf
            threading.Timer(0.05, system.process.signal_self, (self.received,)).start()
        else:
            sys.__unraisablehook__(lost)


def _interrupt_queries(listen: Callable[[], bytes]) -> None:
    """A thread that waits for a batch from DuckDB hears no signal until the batch comes."""
    while listen():
        if interrupt := getattr(sys.modules.get("modmerge.runtime.sql"), "interrupt_queries", None):
            interrupt()
