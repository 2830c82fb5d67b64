import numpy as np
import pytest

from camcal_ros import CamcalError
from camcal_ros.cameras.tf_tree import TfTree
from camcal_ros.geometry.arrays import flat
from camcal_ros.geometry.pose import Pose
from camcal_ros.messages.tf import Transform
from support.cameras import rotation


def link(parent, child, x=1.0):
    return Transform(parent, child, Pose(t=(x, 0.0, 0.0)))


@pytest.mark.parametrize("seed", range(10))
def test_any_two_frames_of_a_tree_are_joined(seed):
    rng, in_root, links = np.random.default_rng(seed), [np.eye(4)], []
    for child in range(1, 8):
        parent, pose = rng.integers(child), Pose(flat(rotation(*rng.normal(size=3))), flat(rng.normal(size=3)))
        links.append(Transform(str(parent), str(child), pose))
        in_root.append(in_root[parent] @ pose.matrix)
    a, b = rng.integers(8, size=2)
    assert np.allclose(TfTree().adding(links).lookup(f"/{a}", str(b)).matrix, np.linalg.inv(in_root[a]) @ in_root[b])


@pytest.mark.parametrize(
    ("tree", "text"),
    [
        (TfTree(), "gives optical no parent. Publish the link from base_link to optical"),
        (TfTree().adding([link("mast", "optical")]), "up to mast. Publish the link from base_link to mast"),
        (TfTree(moving={"head": "base_link"}).adding([link("head", "optical")]), "moves in base_link on /tf"),
        (TfTree().adding([link("a", "optical"), link("optical", "a")]), "no way from base_link to optical"),
    ],
)
def test_the_missing_link_is_named(tree, text):
    with pytest.raises(CamcalError, match=text):
        tree.lookup("base_link", "optical")


def test_no_frame_gets_a_second_parent_and_no_loop_is_closed():
    tree = TfTree(moving={"arm": "base"}).adding([link("base", "mast"), link("mast", "eye")])
    assert tree.admit([link("base", "eye", 2.0), link("eye", "eye_view"), link("base", "mast")]) == (
        [link("eye", "eye_view"), link("base", "mast")],
        {},
    )
    for wrong in (link("base", "eye", 5.0), link("eye", "base"), link("eye", "arm"), link("base", "mast", 3.0)):
        admitted, problems = tree.admit([wrong])
        assert (admitted, f"{wrong.parent} to {wrong.child} is not published" in problems["second parent"]) == (
            [],
            True,
        )
    assert tree.admit([link("a", "new"), link("b", "new")])[0] == [link("a", "new")]
