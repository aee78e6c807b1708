"""Where nodes are drawn."""

from dataclasses import replace

import numpy as np
import pytest
from families import family
from scipy.spatial.distance import pdist

from wsn_admm import generate
from wsn_admm.network.view import NodeView
from wsn_admm.report.picture.layout import layout


def moved(views, position):
    return {n: replace(v, position_m=position(i, v)) for i, (n, v) in enumerate(views.items())}


def points(plan):
    return np.array(list(plan.points.values()))


def test_a_flat_site_is_drawn_as_it_is():
    views = family("disk", 30, 1).views()
    plan = layout(views)
    assert plan.points == {name: view.position_m[:2] for name, view in views.items()}
    assert (plan.to_scale, plan.note) == (True, "")


@pytest.mark.parametrize(
    ("kind", "sensors"), [("disk", 80), ("grid", 48), ("line", 20), ("disk", 1100)]
)
def test_links_alone_give_back_the_shape_of_the_site(kind, sensors):
    views = generate(kind, sensors, 1).views()
    plan = layout(moved(views, lambda *_: None))
    truth = pdist([view.position_m for view in views.values()])
    assert np.corrcoef(truth, pdist(points(plan)))[0, 1] > 0.9
    assert not plan.to_scale


def test_known_positions_stay_and_the_others_land_near_their_true_place():
    views = family("disk", 80, 2).views()
    plan = layout(moved(views, lambda i, view: None if i % 2 else view.position_m))
    errors_m = np.linalg.norm(points(plan) - [v.position_m[:2] for v in views.values()], axis=1)
    assert errors_m[::2].max() == 0
    assert np.median(errors_m[1::2]) < 15  # on a disk 200 m across
    assert plan.to_scale
    assert "(40)" in plan.note


def test_floors_with_one_plan_are_seen_at_a_slant():
    views = generate("disk", 47, 1).views()
    plan = layout(moved(views, lambda i, _: (10 * (i % 4), 10 * (i // 4 % 4), 3 * (i // 16))))
    assert "slant" in plan.note
    assert pdist(points(plan)).min() > 2


@pytest.mark.parametrize("position", [None, (5, 5, 5)])
@pytest.mark.parametrize("name", ["dense", "single", "gateways"])
def test_every_node_gets_a_spot_of_its_own_and_always_the_same(name, position):
    views = moved(family(name, 12, 1).views(), lambda *_: position)
    apart = pdist(points(layout(views)))
    assert apart.min() > apart.max() / 100
    assert layout(views) == layout(views)


def test_a_sink_alone_has_a_place():
    plan = layout({"sink": NodeView("sink", "sink", float("inf"), 0, 0, ())})
    assert np.isfinite(points(plan)).all()
