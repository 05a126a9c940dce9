import random

import pytest
import sympy
from common import assert_spectrum, x

from spps_sym import Equation, InputError, Problem


def parsed(text, interval=(1, 2), **options):
    return Equation.parse(text, interval, **options)


@pytest.mark.parametrize(
    ("typed", "clean"),
    [
        ("-y'' + x**2 y = lam y", "x^2"),
        ("−y″ + 2x² · y = λ y", "2*x^2"),
        ("-y’’ + e^x y = lambda*y", "exp(x)"),
        ("-y''(x) + ln(x) y(x) = λy(x)", "log(x)"),
        ("-y''[x] + Sin[π x] y[x] == lam y[x]", "sin(pi*x)"),
        ("-(y')' + |x - 3/2| y + sgn(x) y = lam y", "Abs(x - 3/2) + sign(x)"),
        ("y'' + (lam - 0.1 x) y = 0", "x/10"),
        ("y'' = (sin x - lam) y", "sin(x)"),
        ("-y''[x] + Log[10, x] 2.5*^-3 y[x] == \\[Lambda] y[x]", "log(x)/log(10)/400"),
        ("-y'' + γ(1 + x) y = lam y", "gamma*(1 + x)"),
        ("-y'' + √2 x y + sin 2x y = lam y", "sqrt(2)*x + sin(2*x)"),
        ("-𝑦'' + ½ x²⁺¹ 𝑦 + e⁻ˣ 𝑦 = 𝜆𝑦", "x^3/2 + exp(-x)"),
        ("-d²y/dx² + xy = λy", "x"),
        ("-d^2y/dx^2 + 2xy = λy", "2*x"),
    ],
)
def test_text_as_people_type_it(typed, clean):
    assert parsed(typed) == Equation.schrodinger(V=clean, interval=(1, 2))


def test_other_names():
    equation = parsed("-psi''(r) + r psi(r) = E psi(r)", (0, "∞"))
    assert str(equation) == "-psi'' + r*psi = E*psi for r in [0, oo]"
    assert parsed("u'' + gamma u = 0", (0, "inf"), parameters=["gamma"]).parameters == ("gamma",)


def test_glued_products_and_the_letter_e():
    assert parsed("(1+x²)y''+2xy'+λy=0") == Equation.classical(p="1 + x^2", interval=(1, 2))
    assert str(parsed("-y'' + e y = E y")) == "-y'' + exp(1)*y = E*y on [1, 2]"
    for text in ("ln 2 x", "√2x", "gamma (1 + x)"):
        with pytest.raises(InputError, match="ambiguous"):
            Equation.schrodinger(V=text, interval=(1, 2))


def test_sympy_equation():
    y, lam = sympy.Function("y")(x), sympy.Symbol("lam")
    equation = parsed(sympy.Eq(-(x * y.diff(x)).diff(x), lam * y))
    assert equation == Equation.classical(p="x", interval=(1, 2))


def test_brought_into_self_adjoint_form():
    assert parsed("x^2 y'' + x y' + lam y = 0") == Equation.classical("x", 0, "1/x", (1, 2))


@pytest.mark.slow
def test_hermite_equation_as_typed():
    hermite = Problem(parsed("y'' - 2x y' + lam y = 0", ("-oo", "oo")))
    assert_spectrum(hermite.eigenvalues(index=[1, 2], digits=15), [2, 4], 15)


@pytest.mark.parametrize(
    ("text", "readings"),
    [("1/2x", ["(1/2)*x", "1/(2*x)"]), ("sin x^2", ["sin(x^2)", "sin(x)^2"]), ("1,5", ["1.5"])],
)
def test_ambiguous_text_offers_its_readings(text, readings):
    with pytest.raises(InputError) as caught:
        Equation.schrodinger(V=text, interval=(1, 2))
    assert all(reading in str(caught.value) for reading in [*readings, "^"])


@pytest.mark.parametrize(
    "text",
    [
        "9^9^9^9", "1e999999999", "(" * 500 + "x" + ")" * 500, "x+" * 20_000 + "1", "x^(10^9)",
        "factorial(10^8)", "__import__('os').getcwd()", "x.__class__", "",
    ],
    ids=lambda text: text[:20],
)  # fmt: skip
def test_limits_and_code(text):
    with pytest.raises(InputError):
        Equation.schrodinger(V=text, interval=(1, 2))


@pytest.mark.slow
def test_any_text_gives_a_result_or_an_input_error():
    words = [*"xxxyy+-*/^()()[]|,.'=2 0", "y''", "y'", "lam", "sin", "sqrt", "log", "Max",
             "1e9", "oo", "I", "²", "<", "Piecewise", "sign(", "pi", "e", "\\",
             "besselj"]  # fmt: skip
    rng, read = random.Random(1), 0
    for _ in range(1500):
        text = "".join(rng.choices(words, k=rng.randint(1, 7)))
        for attempt in (
            lambda t: Equation.schrodinger(V=t, interval=(1, 2)),
            lambda t: parsed(f"y'' + {t} y = lam y"),
            lambda t: Problem(Equation(r=[1], interval=(0, 2)), ["y(0) = 0", f"y'(2) = {t} y(2)"]),
        ):
            try:
                read += bool(repr(attempt(text)))
            except InputError:
                continue
    assert read > 200
