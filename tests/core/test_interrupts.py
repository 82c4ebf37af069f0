"""Ctrl-C waits for work that must not be left half done."""

import signal
import threading
import time

import pytest

from mpverify.core.interrupts import uninterrupted


def test_ctrl_c_waits_whichever_thread_takes_it():
    finished = []

    def work():
        with uninterrupted():
            bystander = threading.Thread(target=signal.raise_signal, args=[signal.SIGINT])
            bystander.start()
            bystander.join()
            time.sleep(0.01)
            finished.append(True)

    with pytest.raises(KeyboardInterrupt):
        work()
    assert finished
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
