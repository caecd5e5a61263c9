import itertools
import math

import numpy as np
import pytest
from flint import fmpz_mat
from hypothesis import given
from hypothesis import strategies as st

from mcvalidate.sources.named import registered_generator
from mcvalidate.theory.spectral import shortest_vector, spectrum
from tests.theory.support import inspected, thorough

# The project's reference values for dimensions 2 to 8.
NU_SQUARED = {
    "minstd": [282475250, 408197, 21682, 4439, 895, 274, 160],
    "lcg-630360016": [1672033169, 390859, 40209, 5271, 698, 384, 224],
    "lcg-48271": [1990735345, 1433881, 47418, 4404, 1402, 289, 82],
    "randu": [2147221514, 118, 116, 116, 116, 116, 116],
}


@pytest.mark.parametrize("name", NU_SQUARED)
def test_known_values(name):
    lcg, figures = registered_generator(name, 0).structure(), inspected(name).spectrum
    assert [figure.nu_squared for figure in figures] == NU_SQUARED[name]
    for figure in figures:
        assert len(figure.vector) == figure.dimension
        assert sum(s * s for s in figure.vector) == figure.nu_squared
        assert sum(s * lcg.a**i for i, s in enumerate(figure.vector)) % lcg.m == 0


def test_randu():
    found = inspected("randu")
    assert [figure.nu_squared for figure in found.quarter_spectrum] == [536936458, 118, *[116] * 5]
    assert (found.spectrum[1].vector, found.spectrum[1].planes) == ((9, -6, 1), 15)
    assert found.spectrum[1].merit == pytest.approx(math.sqrt(118) / (2 ** (1 / 6) * 2 ** (31 / 3)))
    assert not inspected("drand48").quarter_spectrum


@thorough
@given(st.integers(2, 200), st.data())
def test_against_a_search_of_all_short_vectors(m, data):
    a, c = data.draw(st.integers(1, m - 1)), data.draw(st.just(0) | st.integers(0, m - 1))
    tuples = [np.arange(m)]
    for figure in spectrum([a], m, shifted=c != 0)[:4]:
        reach, t = math.isqrt(figure.nu_squared), figure.dimension
        vectors = np.array(list(itertools.product(range(-reach, reach + 1), repeat=t)))
        dual = vectors[vectors @ [pow(a, i, m) for i in range(t)] % m == 0]
        assert sorted((dual**2).sum(axis=1))[1] == figure.nu_squared
        assert 0 < figure.merit <= 1
        tuples.append((a * tuples[-1] + c) % m)
        assert len(set((figure.vector @ np.array(tuples)).tolist())) <= figure.planes


@pytest.mark.parametrize("a", [1000033, 1000393, 1000531])  # searched for: LLL alone is seldom wrong
def test_enumeration_finds_what_reduction_alone_misses(a):
    m = 2**31 - 1
    basis = [[m] + [0] * 7] + [[-pow(a, i, m)] + [int(j == i) for j in range(1, 8)] for i in range(1, 8)]
    reduced = np.array([[int(x) for x in row] for row in fmpz_mat(basis).lll().tolist()])
    weights = np.array([w for w in itertools.product((-1, 0, 1), repeat=8) if any(w)])
    found = sum(s * s for s in shortest_vector(basis))
    assert found == ((weights @ reduced) ** 2).sum(axis=1).min() < (reduced**2).sum(axis=1).min()
