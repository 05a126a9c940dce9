"""Calls into SymPy that may never return, run in a worker process that ends itself on time.

A thread cannot be stopped and signals reach only the main thread of a Unix process, so a process
is the one bound that holds in notebooks, in threads and on Windows.
"""

import atexit
import faulthandler
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

_turn = threading.Lock()
_workers: dict[int, "subprocess.Popen[bytes]"] = {}  # by owner, since a fork must not share one


def bounded(seconds: float, function: Callable[..., Any], *arguments: Any) -> Any:
    """`function(*arguments)`, or None if it fails or takes longer than `seconds`."""
    request = pickle.dumps((seconds, function, arguments))
    with _turn:
        try:
            worker = _worker()
            assert worker.stdin and worker.stdout
            worker.stdin.write(request)
            worker.stdin.flush()
            return pickle.load(worker.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            _dismiss()
            return None
        except BaseException:
            _dismiss()
            raise


def _worker() -> "subprocess.Popen[bytes]":
    if os.getpid() not in _workers:
        _workers[os.getpid()] = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
    return _workers[os.getpid()]


@atexit.register
def _dismiss() -> None:
    if worker := _workers.pop(os.getpid(), None):
        worker.kill()
        worker.communicate()


def _serve() -> None:
    requests, replies = sys.stdin.buffer, sys.stdout.buffer
    sys.stdout = sys.stderr
    while requests.peek(1):  # type: ignore[union-attr]
        seconds, function, arguments = pickle.load(requests)
        # This watchdog is a C thread, so it fires even while the interpreter is stuck in a library.
        faulthandler.dump_traceback_later(seconds, exit=True)
        try:
            reply = pickle.dumps(function(*arguments))
        except Exception:  # SymPy gives up with errors of every kind.
            reply = pickle.dumps(None)
        faulthandler.cancel_dump_traceback_later()
        replies.write(reply)
        replies.flush()


if __name__ == "__main__":
    _serve()
