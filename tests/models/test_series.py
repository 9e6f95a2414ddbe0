import numpy as np
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from metapop.models.distances import SparseDistances
from metapop.models.series import Series, areas_in


def test_a_blank_takes_the_patch_mean_or_else_the_year_mean():
    series = Series((2001, 2002, 2003), np.array([[1, nan, 3], [nan, nan, nan], [5, 8, 11]]))
    assert_allclose(series.filled, [[1, 2, 3], [3, 8, 7], [5, 8, 11]])
    assert_allclose(series.at([2003, 1990]), [[3, 2], [7, 6], [11, 8]])


def test_blanks_do_not_bring_habitat_back():
    areas = np.array([[2, 0, nan, nan], [nan, 0, 3, 5], [2, nan, 4, nan], [nan] * 4])
    found = areas_in(Series((1, 2, 3, 5), areas), np.array([0, 5, 4, 7.0]), range(1, 6))
    assert_allclose(found, [[2, 0, 0, 0, 0], [0, 0, 3, 4, 5], [2, 3, 4, 3, 3], [7] * 5])


def test_sparse_distances_act_as_their_matrix():
    random = np.random.default_rng(1)
    matrix = np.where(random.random((9, 9)) < 0.6, np.inf, random.random((9, 9)))
    matrix[0, 1] = 0
    np.fill_diagonal(matrix, 0)
    targets, sources = np.indices((9, 9)).reshape(2, -1)[:, ::-1]
    sparse, rows = SparseDistances.of(9, targets, sources, matrix[targets, sources]), [7, 0, 1, 4]
    assert_array_equal(sparse.matrix(), matrix)
    assert_array_equal(sparse.only(rows).matrix(), matrix[np.ix_(rows, rows)])
    assert_array_equal(sparse.nearest(3), np.sort(matrix)[:, 1:4])
    assert not sparse.symmetric
