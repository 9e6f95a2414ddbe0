import numpy as np
import pytest
import shapely

from metapop.data.project.open_project import open_project
from metapop.data.project.project_file import load_project, save_project
from metapop_studio.state import edits

RING = "POLYGON ((0 0, 300 0, 300 300, 0 300, 0 0), (100 100, 100 200, 200 200, 200 100, 100 100))"
PAIR = "MULTIPOLYGON (((900 0, 1000 0, 1000 100, 900 0)), ((1100 0, 1200 0, 1200 100, 1100 0)))"


@pytest.fixture
def project(tmp_path):
    path = tmp_path / "patches.csv"
    path.write_text(f'id,wkt\nring,"{RING}"\npair,"{PAIR}"\n')
    return open_project(path, {"patches.length_unit": "m"})


def test_outlines_are_saved_whole_beside_a_patch_that_has_none(project, tmp_path):
    save_project(edits.with_patch(project, 500, 500), tmp_path / "a.metapop")
    outlines = load_project(tmp_path / "a.metapop").data.landscape.outlines
    assert [shape and shape.wkt for shape in outlines] == [RING, PAIR, None]


def test_outlines_follow_their_patches(project):
    landscape = edits.moved(project, ["pair"], 10, -20).data.landscape
    assert landscape.outlines[0].wkt == RING
    assert landscape.outlines[1].bounds == pytest.approx((910, -20, 1210, 80))
    assert project.data.landscape.outlines[1].wkt == PAIR
    ring = landscape.in_units("km", "km2").only(np.array([0]))
    assert shapely.area(ring.outlines) == pytest.approx(ring.area)
