"""How the commands that sample stop on Ctrl-C or SIGTERM."""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NoReturn

from asmc_bridge.errors import AsmcError

if TYPE_CHECKING:
    from asmc_bridge.jobs.runner import Runner


@contextmanager
def stop_on_signals(runner: Runner, advice: str) -> Iterator[None]:
    """On Ctrl-C or SIGTERM, save the runner's checkpoints and end the process, with no unwinding.

    Python runs a handler only in the main thread, which may be in compiled code for minutes. So
    the handlers do nothing, and another thread hears of the signal through the wakeup socket.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    heeded = [s for s in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(s) != signal.SIG_IGN]
    reader, writer = socket.socketpair()
    writer.setblocking(False)

    def watch() -> None:
        with reader:
            while received := reader.recv(1):
                if received[0] in heeded:
                    _stop(runner, advice, received[0])

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    earlier_socket = signal.set_wakeup_fd(writer.fileno())
    earlier = {number: signal.signal(number, lambda *_: None) for number in heeded}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        signal.set_wakeup_fd(earlier_socket)
        writer.close()
        watcher.join()


def _stop(runner: Runner, advice: str, number: int) -> NoReturn:
    from asmc_bridge.output.folder import INSTALLING

    try:
        INSTALLING.acquire()
        try:
            runner.save()
            lines = ""
        except AsmcError as error:
            lines = f"asmc: error: {error}\n"
        below_the_bar = "\n" * sys.stderr.isatty()
        print(f"{below_the_bar}{lines}asmc: interrupted; {advice}", file=sys.stderr, flush=True)
        sys.stdout.flush()
    finally:
        os._exit(128 + number)


class _Stopped(SystemExit):
    pass


@contextmanager
def unwind_on_signals(advice: str) -> Iterator[None]:
    """Outside our own samplers a signal raises, so that no outside program is left running."""

    def stop(number: int, _: object) -> None:
        raise _Stopped(128 + number)

    earlier = {
        number: signal.signal(number, stop)
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) != signal.SIG_IGN
        and threading.current_thread() is threading.main_thread()
    }
    try:
        yield
    except _Stopped:
        print(f"asmc: interrupted; {advice}", file=sys.stderr)
        raise
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
