import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.tables import found, reading

import metapop
from metapop.data.distances.layouts import holds_distances
from metapop.data.tables.sheets import text_sheet

METRES = {"length_unit": "m"}


def square(names, far, keep=lambda a, b: True, corner="", labels=True, header=True):
    rows = [[corner] * labels + names] * header
    for a, name in enumerate(names):
        rows.append([name] * labels + [far[a, b] if keep(a, b) else "" for b in range(len(names))])
    return rows


def pairs(header, row):
    return lambda names, far: (
        [header] * bool(header)
        + [
            row(names[a], names[b], far[a, b], a * len(names) + b)
            for a, b in np.ndindex(far.shape)
            if a != b
        ]
    )


LABELLED = {
    "full": square,
    "QGIS": lambda n, f: square(n, f, corner="ID"),
    "titled": lambda n, f: [["Distances between ponds"], *square(n, f)],
    "header only": lambda n, f: square(n, f, labels=False),
    "labels only": lambda n, f: square(n, f, header=False),
    "R's headings": lambda n, f: [["", *(f"X{name}" for name in n)], *square(n, f)[1:]],
    "lower": lambda n, f: square(n, f, lambda a, b: a >= b),
    "upper": lambda n, f: square(n, f, lambda a, b: a <= b),
    "blank diagonal": lambda n, f: square(n, f, lambda a, b: a != b),
    "strictly lower": lambda n, f: square(n, f, lambda a, b: a > b),
    "R's dist": lambda n, f: [["", *n[:-1]], *square(n, f, lambda a, b: a > b)[2:]],
    "list": pairs([], lambda a, b, d, at: [a, b, d]),
    "distance first": pairs(["distance", "to", "from"], lambda a, b, d, at: [d, b, a]),
    "melted": pairs(["", "Var1", "Var2", "value"], lambda a, b, d, at: [at, a, b, d]),
    "QGIS list": pairs(["InputID", "TargetID", "Distance"], lambda a, b, d, at: [a, b, d]),
    "near table": pairs(
        ["OBJECTID", "IN_FID", "NEAR_FID", "NEAR_DIST", "NEAR_RANK"],
        lambda a, b, d, at: [at, a, b, d, 1],
    ),
}
BARE = {
    "bare": lambda a, b: True,
    "bare lower": lambda a, b: a >= b,
    "bare upper": lambda a, b: a <= b,
    "bare strictly lower": lambda a, b: a > b,
    "bare strictly upper": lambda a, b: a < b,
}


def as_text(rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


@pytest.mark.parametrize(("seed", "layout"), list(enumerate([*LABELLED, *BARE])))
def test_every_layout_is_recognised_and_reads_back(tmp_path, seed, layout):
    rng = np.random.default_rng(seed)
    for size in range(4, 9):
        ids = [str(number) for number in rng.permutation(size) + 1]
        points = rng.uniform(0, 5000, size) + 1j * rng.uniform(0, 5000, size)
        far = np.abs(points - points[:, None]).round(size % 2)
        if layout in BARE:
            text = as_text(square(ids, far, BARE[layout], labels=False, header=False))
        else:
            order = rng.permutation(size)
            text = as_text(LABELLED[layout]([ids[at] for at in order], far[np.ix_(order, order)]))
        assert holds_distances(text_sheet(text, "")), text
        patches = as_text([("Marsh_ID", "area_ha"), *((name, 1) for name in ids)])
        result = reading(tmp_path, patches, patches_keys=METRES, distances=text)
        assert_allclose(result.usable().landscape.distances, far, err_msg=text)
        assert not result.problems


def test_surveys_are_never_taken_for_distances():
    rng = np.random.default_rng(0)
    for _ in range(150):
        size, most = rng.integers(4, 8), rng.choice([2, 6, 40])
        counts = rng.integers(0, most, (size, size)) * (rng.random((size, size)) < 0.7)
        np.fill_diagonal(counts, 0)
        numbers = list(range(1, size + 1))
        wide = [[name, *row] for name, row in zip(numbers, counts.tolist(), strict=True)]
        long = [[a + 1, b + 1, count] for (a, b), count in np.ndenumerate(counts)]
        for rows in (
            counts.tolist(),
            [["site", *range(2001, 2001 + size)], *wide],
            [["site", *numbers], *wide],
            long,
            [["site", "visit", "count"], *long],
            [["site", "year", "distance"], *long],
        ):
            assert not holds_distances(text_sheet(as_text(rows), "")), rows


@pytest.mark.parametrize(
    "text",
    [
        "site,dist_to_road,area_ha\n1,2,3\n2,3,4\n3,1,5\n4,2,6",
        "site,start,end,length\nA,10,20,10\nB,30,45,15",
        "0.5,1.5,3\n1.5,2.5,4\n2.5,0.5,5\n3.5,1.5,2",
        "year,occupied\n2001,3\n2002,4",
        "",
    ],
)
def test_nor_are_patches(text):
    assert not holds_distances(text_sheet(text, ""))


MATRIX = ",3,1,2\n3,0,10,20\n1,10,0,30\n2,20,30,0"


def test_labels_find_their_column(tmp_path):
    patches = "Nummer,area_ha\n3,1\n1,1\n2,1"
    result = reading(tmp_path, patches, patches_keys=METRES, distances=MATRIX)
    assert result.usable().landscape.distances[0].tolist() == [0, 10, 20]
    assert found(result, "matched").remedies[0].changes == {"patches.id": "Nummer"}


@pytest.mark.parametrize("patches", ["area_ha\n1.5\n1.5\n1.5", "id,area_ha\nA,1\nB,1\nC,1"])
def test_labels_are_row_numbers_only_on_the_users_word(tmp_path, patches):
    question = found(reading(tmp_path, patches, patches_keys=METRES, distances=MATRIX), "labels")
    assert question.blocking and question.remedies[0].changes == {"patches.distance_labels": "rows"}
    keys = METRES | {"distance_labels": "rows"}
    result = reading(tmp_path, patches, patches_keys=keys, distances=MATRIX)
    assert result.usable().landscape.distances[0].tolist() == [0, 30, 10]


def test_a_matrix_may_have_more_patches_but_not_fewer(tmp_path):
    result = reading(tmp_path, "id,area_ha\n1,1\n3,1", patches_keys=METRES, distances=MATRIX)
    assert result.usable().landscape.distances[0, 1] == 10 and found(result, "lacks: 2")
    with pytest.raises(metapop.InputError, match="no distances for 7"):
        reading(tmp_path, "id,area_ha\n1,1\n3,1\n7,1", patches_keys=METRES, distances=MATRIX)


def test_distances_have_a_unit_of_their_own(tmp_path):
    patches = "id,lat,lon,area_ha\nA,50,10,1\nB,50.1,10,1"
    asked = found(reading(tmp_path, patches, distances="from,to,dist\nA,B,2"), "what unit")
    assert {"patches.distance_unit": "mi"} in [remedy.changes for remedy in asked.remedies]
    for keys, heading in (({"distance_unit": "mi"}, "dist"), ({}, "Distance (miles)")):
        result = reading(
            tmp_path, patches, patches_keys=keys, distances=f"from,to,{heading}\nA,B,2"
        )
        assert result.usable().landscape.distances[0, 1] == pytest.approx(3218.688)
