"""Calls into SymPy that may never return, run in a helper process on a budget of function calls.

Counting calls, with fixed hashes and from one fixed state, gives the same outcome whatever the load
on the machine and whatever was asked before. A process can be stopped, and a thread cannot.
"""

import atexit
import contextlib
import importlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import IO, Any, NamedTuple

from ..errors import SppsError

_READY = b"spps_sym helper ready\n"
# No count moves while the helper is stuck in compiled code. Reaching this is a failure.
_PROCESSOR_SECONDS = 120


class HelperError(SppsError):
    """The helper process failed, which says nothing about the question that it was asked."""


class Outcome(NamedTuple):
    value: Any  # None if SymPy gave up or the budget ran out
    calls: int


class _Helper:
    """The process of one owner. A forked copy of the owner must neither use nor close it."""

    def __init__(self) -> None:
        self.turn, self.starting = threading.Lock(), threading.Lock()
        self.process: subprocess.Popen[bytes] | None = None

    def ask(self, request: bytes) -> Outcome:
        if self.process is None or self.process.poll() is not None:
            self._start()
        assert self.process and self.process.stdin and self.process.stdout
        _send(self.process.stdin, request)
        return Outcome(*pickle.loads(_received(self.process.stdout)))

    def _start(self) -> None:
        self.dismiss()
        paths = os.pathsep.join(map(os.path.abspath, sys.path))
        with self.starting:
            # In a session of its own it does not get the Ctrl-C that is meant for its owner.
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__], bufsize=0, stdin=subprocess.PIPE,
                stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True,
                env={**os.environ, "PYTHONPATH": paths, "PYTHONHASHSEED": "0"},
            )  # fmt: skip
        # A site's start-up code may print first.
        if not any(line.endswith(_READY) for line in self.process.stdout or ()):
            raise EOFError("it did not start")

    def dismiss(self) -> None:
        process, self.process = self.process, None
        if process:
            with contextlib.suppress(OSError), process:
                if hasattr(os, "killpg") and process.returncode is None:
                    os.killpg(process.pid, signal.SIGKILL)
                process.kill()


_helpers = [_Helper()]
atexit.register(lambda: _helpers[-1].dismiss())
if hasattr(os, "register_at_fork"):
    # A fork during a start would hold open the pipe that the start waits on.
    os.register_at_fork(
        before=lambda: _helpers[-1].starting.acquire(),
        after_in_parent=lambda: _helpers[-1].starting.release(),
        after_in_child=lambda: _helpers.append(_Helper()),
    )


def bounded(calls: int, function: Callable[..., Any], *arguments: Any) -> Outcome:
    """`function(*arguments)`, stopped after that many calls of Python functions."""
    request = pickle.dumps((function.__module__, calls, pickle.dumps((function, arguments))))
    helper = _helpers[-1]
    with helper.turn:
        for _ in range(2):
            try:
                return helper.ask(request)
            except BaseException as error:
                helper.dismiss()
                if not isinstance(error, EOFError | OSError | pickle.UnpicklingError):
                    raise
                cause = error
    raise HelperError(f"the helper process for SymPy failed ({cause}); try again")


def _send(stream: IO[bytes], message: bytes) -> None:
    rest = memoryview(len(message).to_bytes(8) + message)
    while rest:
        rest = rest[stream.write(rest) :]


def _received(stream: IO[bytes]) -> bytes:
    def exactly(count: int) -> bytes:
        data = b""
        while len(data) < count:
            if not (part := stream.read(count - len(data))):
                raise EOFError("it ended early")
            data += part
        return data

    return exactly(int.from_bytes(exactly(8)))


def _answer(budget: int, task: bytes, replies: IO[bytes]) -> None:
    """Reply and end, so that nothing of this task is left for the next."""
    function, arguments = pickle.loads(task)
    calls = 0

    def reply(value: Any) -> None:
        sys.settrace(None)
        _send(replies, pickle.dumps((value, calls)))
        os._exit(0)

    def count(*event: Any) -> None:
        nonlocal calls
        calls += 1
        if calls > budget:
            reply(None)

    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_PROF, _PROCESSOR_SECONDS)
    sys.settrace(count)
    try:
        reply(function(*arguments))
    except MemoryError:
        raise
    except Exception:  # SymPy gives up with errors of every kind.
        reply(None)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout.flush()
    requests, replies = (open(os.dup(k), mode, buffering=0) for k, mode in enumerate(("rb", "wb")))  # noqa: SIM115
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    replies.write(_READY)

    import sympy

    # SymPy builds its tables on first use, and draws random numbers.
    x = sympy.Symbol("x")
    sympy.simplify(sympy.integrate(sympy.exp(-(x**2)), x, meijerg=True))
    while True:
        module, budget, task = pickle.loads(_received(requests))
        importlib.import_module(module)
        child = os.fork() if hasattr(os, "fork") else 0
        if not child:
            sympy.core.random.seed(0)
            _answer(budget, task, replies)
        if os.waitpid(child, 0)[1]:
            return


if __name__ == "__main__":
    _serve()
