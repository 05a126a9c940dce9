"""The helper process for SymPy, under the things that happen to it."""

import os
import subprocess
import sys
import textwrap

import pytest

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="these need Unix")

PRELUDE = """
import os, signal, sys, threading, time
from spps_sym import Equation, Problem, formal_powers
from spps_sym.support import helper

def power(r="x*exp(x^2)"):
    return formal_powers(Equation(r=[r], interval=(0, 1)), 1).X_tilde[1]
"""


def run(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + textwrap.dedent(code)], capture_output=True, text=True,
        timeout=300, start_new_session=True, env={**os.environ, **environment}, check=False,
    )  # fmt: skip
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1]


@pytest.mark.slow
def test_the_budget_counts_calls():
    code = """
    import sympy
    x = sympy.Symbol("x")
    ask = lambda calls: helper.bounded(calls, sympy.integrate, x * sympy.exp(x**2), x)
    first = ask(10**7)
    helper.bounded(10**7, sympy.integrate, sympy.exp(x**2), x)
    print(first.value, ask(10**7) == first, ask(first.calls // 2).value)
    """
    assert run(code) == "exp(x**2)/2 True None"


@pytest.mark.slow
def test_ctrl_c_to_the_process_group():
    code = """
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    power("x*exp(2*x^2)")
    try:
        os.killpg(0, signal.SIGINT)
        time.sleep(10)
    except KeyboardInterrupt:
        print(power().is_exact)
    """
    assert run(code) == "True"


@pytest.mark.slow
def test_a_site_that_prints(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome', end='')")
    assert run("print(power().is_exact)", PYTHONPATH=str(tmp_path)).endswith("True")


@pytest.mark.slow
def test_a_fork_while_another_thread_asks():
    code = """
    thread = threading.Thread(target=power, args=("x*exp(2*x^2)",))
    thread.start()
    while not helper._helpers[-1].turn.locked():
        time.sleep(0.001)
    if not (child := os.fork()):
        os._exit(not power().is_exact)
    thread.join()
    print(os.waitpid(child, 0)[1], power().is_exact)
    """
    assert run(code) == "0 True"


@pytest.mark.slow
def test_a_failure_is_no_answer():
    code = """
    python, sys.executable = sys.executable, "/missing"
    bessel = Problem(Equation.parse("x y'' + (1 - x) y' + lam y = 0", (0, "oo")))
    without = power().is_exact, str(bessel.eigenvalues(index=1, digits=5)[0])
    sys.executable = python
    print(*without, power().is_exact)
    """
    assert run(code) == "False 1.0000 True"
