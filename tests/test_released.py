"""What version 0.1.0 offered and wrote. The files in data/released-0.1.0 never change."""

import functools
import importlib
import inspect
import json
import pickle

import mpmath
import pytest
from common import CASES, DATA, assert_digits, assert_spectrum, problem_of, schrodinger, x

from spps_sym import CharacteristicPolynomial, Equation, InputError, Problem
from spps_sym.cli import main
from spps_sym.optics import Layer

RELEASED = DATA / "released-0.1.0"
INTERFACE = json.loads((RELEASED / "interface.json").read_text())
PAINE = CASES["paine-1"]


def opened(name):
    return pickle.loads((RELEASED / f"{name}.pickle").read_bytes())


def test_names_and_arguments():
    for path, arguments in INTERFACE["names"].items():
        module, _, name = path.partition(":")
        found = functools.reduce(getattr, name.split("."), importlib.import_module(module))
        if arguments is not None:
            assert list(inspect.signature(found).parameters)[: len(arguments)] == arguments, path


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(INTERFACE["flags"][command]) <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize("path", sorted(RELEASED.glob("chi-*.json")), ids=lambda path: path.stem)
def test_saved_polynomials(path, tmp_path):
    CharacteristicPolynomial.load(path).save(tmp_path / "again.json")
    old, new = (json.loads(file.read_text()) for file in (path, tmp_path / "again.json"))
    assert old["problem"].items() <= new["problem"].items()
    assert all(old[key] == new[key] for key in old.keys() - {"problem", "sha256"})


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.pickle")), ids=lambda path: path.stem)
def test_pickles_open_and_pickle_again(path):
    value = opened(path.stem)
    assert repr(pickle.loads(pickle.dumps(value))) == repr(value)


def test_pickled_results_still_compute():
    problem = opened("problem")
    assert problem == problem_of(PAINE)
    assert_spectrum(problem.eigenvalues(2), PAINE["values"][:2], 30)
    assert_spectrum(opened("spectrum")[:2], PAINE["values"][:2], 30)
    assert_digits(opened("eigenfunction")(1), problem.eigenfunction(opened("spectrum")[0])(1), 29)
    assert opened("chi") == CharacteristicPolynomial.load(RELEASED / "chi-mixed.json")
    integral = mpmath.quad(lambda t: mpmath.exp(mpmath.sin(t)), [0, 1])
    assert_digits(opened("table").X_tilde[1, 0](1), integral, 20)
    assert opened("solutions").v1(0.5, 0, 0) == 1
    assert_digits(opened("curves")[0].refine(-1)[0], mpmath.pi**2, 15)


def test_pickles_that_name_moved_modules():
    kept = opened("assorted")
    kink = schrodinger("Abs(cos(x) - x)", (0, 1))
    assert kept["kink"] == kink
    assert_digits(kept["kink-y"](0.9), kink.eigenfunction(kept["proved"][0])(0.9), 25)
    assert_spectrum(kept["callable"].eigenvalues(1), [schrodinger(x, (1, 2)).eigenvalues(1)[0]], 29)
    with pytest.raises(InputError, match="not kept"):
        kept["lambda"].error(1)
    assert_digits(kept["hydrogen-y"](3), 6 * mpmath.exp(-3), 14)
    assert_digits(kept["ivp"](2), mpmath.sin(2), 30)
    assert kept["report"].ok
    assert kept["power"].expr == x**3 / 3
    assert kept["flux"] == Problem(Equation.classical(p="1+x", interval=(0, 1)), "periodic")
    assert kept["layer"].scatter(1) == Layer("1+x", 1, 1, 2).scatter(1)
