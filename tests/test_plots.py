import matplotlib.pyplot as plt
import numpy as np
import pytest
from common import example_1, example_3, schrodinger

from spps_sym import Equation, InputError, formal_powers, plot
from spps_sym.optics import Layer


@pytest.fixture
def ax():
    yield plt.figure().add_subplot()
    plt.gcf().canvas.draw()
    plt.close("all")


def test_eigencurves_show_the_imaginary_part(ax):
    assert plot.eigencurves(example_3().eigencurves(((0, 12), (0, "6*I"))), ax=ax) is ax
    assert ax.lines[0].get_ydata().max() == pytest.approx(4.475, abs=1e-2)
    assert "Im" in ax.get_ylabel()


def test_section(ax):
    lam, chi = plot.section(example_1().fix(lam2=0), (1, 9), ax=ax).lines[-1].get_data()
    np.testing.assert_allclose(chi, np.sin(np.pi * lam**0.5) / lam**0.5, rtol=0, atol=1e-13)


def test_surface_and_modulus(ax):
    assert plot.surface(example_1(), ((0, 5), (0, 5))).name == "3d"
    plot.log_modulus(example_1(), ((0, 5), (0, 5)), ax=ax, points=20)
    assert ax.collections[0].get_array()[0, 0] == pytest.approx(np.log10(np.pi))


def test_eigenfunctions_and_eigenvalues(ax):
    problem = schrodinger(0, (0, 2))
    spectrum = problem.eigenvalues(2)
    x, y = plot.eigenfunctions(problem, spectrum, ax=ax).lines[1].get_data()
    np.testing.assert_allclose(y, np.sin(np.pi * x), rtol=0, atol=1e-8)
    assert list(plot.eigenvalues(spectrum).lines[-1].get_xdata()) == list(spectrum.to_numpy())
    with pytest.raises(InputError, match="eigencurves"):
        plot.eigencurves(spectrum)


def test_reflectance(ax):
    plot.reflectance(Layer(1, 1, 1, 3).sweep([1, 2, 3], [0]), ax=ax)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), 0.25)


def test_lattice_tells_exact_from_numerical(ax):
    table = formal_powers(Equation(r=[lambda x: x, 1], interval=(0, 1)), 2)
    sizes = {line.get_label(): len(line.get_xdata()) for line in plot.lattice(table, ax=ax).lines}
    assert (sizes["exact"], sizes["numerical"]) == (5, 7)
