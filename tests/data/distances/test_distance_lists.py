import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.tables import chain, found, read, reading

import metapop
from metapop.models.distances import SparseDistances

KM = {"length_unit": "km"}


def test_a_long_list_needs_no_matrix(tmp_path):
    patches, pairs = chain(20_000)
    result = reading(tmp_path, patches, patches_keys=KM, distances=pairs)
    links = result.usable().landscape.distances
    assert isinstance(links, SparseDistances) and links.symmetric
    assert len(links.lengths) == 2 * 19_999 and found(result, "199,970,001 pairs have no distance")


@pytest.mark.parametrize(("size", "kind"), [(500, np.ndarray), (501, SparseDistances)])
def test_both_forms_hold_the_same_links(tmp_path, size, kind):
    patches, pairs = chain(size)
    pairs += "\np1,p0,9\np2,p1,inf\np3,p2,-999\np3,p3,0\np0,p1,1"
    landscape = read(tmp_path, patches, patches_keys=KM, distances=pairs)
    assert isinstance(landscape.distances, kind)
    none = np.inf
    assert_array_equal(
        landscape.distance_matrix()[:4, :4],
        [[0, 9, none, none], [1, 0, none, none], [none, 2, 0, 3], [none, none, 3, 0]],
    )


def test_a_list_of_many_of_the_pairs_is_a_matrix(tmp_path):
    pairs = "\n".join(f"p{a},p{b},2" for a in range(70) for b in range(a + 1, 501))
    landscape = read(tmp_path, chain(501)[0], patches_keys=KM, distances=pairs)
    assert isinstance(landscape.distances, np.ndarray)


def test_pairs_find_the_patches_of_a_long_table(tmp_path):
    rows = [f"{name},1,{year},1" for name in "ABC" for year in (2001, 2002)]
    table = "\n".join(["id,area_ha,year,present", *rows])
    landscape = read(tmp_path, table, None, None, KM, {}, distances="A,B,1\nB,C,2\nA,C,3")
    assert_array_equal(landscape.distances, [[0, 1, 3], [1, 0, 2], [3, 2, 0]])


@pytest.mark.parametrize(
    ("row", "message"),
    [("p0,p5,-2", "p0 and p5 is negative"), ("p0,p1,2", "row 2 .* given again")],
)
def test_a_bad_pair_is_named(tmp_path, row, message):
    patches, pairs = chain(600)
    with pytest.raises(metapop.InputError, match=message):
        read(tmp_path, patches, patches_keys=KM, distances=f"{pairs}\n{row}")
