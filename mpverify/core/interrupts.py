"""Work that Ctrl-C must not leave half done."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Final

_STOPS: Final = tuple(getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name))


@contextmanager
def _on_a_stop(handler: Callable[[], None]) -> Iterator[None]:
    """Call `handler` on Ctrl-C, on `kill` and if the terminal is closed. A signal that is ignored stays so."""
    is_main = threading.current_thread() is threading.main_thread()
    kinds = [kind for kind in _STOPS if is_main and signal.getsignal(kind) != signal.SIG_IGN]
    before = {kind: signal.signal(kind, lambda _number, _frame: handler()) for kind in kinds}
    try:
        yield
    finally:
        for kind, earlier in before.items():
            signal.signal(kind, earlier)


@contextmanager
def interruptible(first: Callable[[], None]) -> Iterator[None]:
    """A request to terminate raises `KeyboardInterrupt`, as Ctrl-C does. Either calls `first` before that."""

    def stop() -> None:
        first()
        raise KeyboardInterrupt

    with _on_a_stop(stop):
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C, or a request to terminate, waits until the block is over, and then raises `KeyboardInterrupt`."""
    caught: list[bool] = []
    with _on_a_stop(lambda: caught.append(True)):
        yield
    if caught:
        raise KeyboardInterrupt
