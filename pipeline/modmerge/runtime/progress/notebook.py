"""Progress in Jupyter, with nothing but IPython's own display."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from html import escape

from modmerge.runtime.progress import Advance

EVERY_SECONDS = 0.5


def in_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


@contextmanager
def progress_bar(caption: Callable[[int], str], total: int | None) -> Iterator[Advance]:
    """A step that is over quickly shows nothing, and a bar goes when its step ends."""
    done, ended, ipython = 0, threading.Event(), sys.modules["IPython"].display

    def advance(amount: int) -> None:
        nonlocal done
        done += amount

    def draw() -> None:
        shown = None
        while not ended.wait(EVERY_SECONDS):
            filled = f' value="{done}" max="{total}"' if total else ""
            bar = ipython.HTML(f"<progress{filled}></progress> {escape(caption(done))}")
            if shown is None:
                shown = ipython.display(bar, display_id=True)
            else:
                shown.update(bar)
        if shown is not None:
            shown.update(ipython.HTML(""))

    (thread := threading.Thread(target=copy_context().run, args=(draw,), daemon=True)).start()
    try:
        yield advance
    finally:
        ended.set()
        thread.join()
