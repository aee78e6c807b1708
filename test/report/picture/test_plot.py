"""The picture."""

import gc
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure
from outcomes import OUTCOMES, outcome
from PIL import Image

from wsn_admm import InputError
from wsn_admm.cli.main import main
from wsn_admm.report.picture.plot import draw, save_figure, save_plot


@pytest.mark.parametrize("name", OUTCOMES)
@pytest.mark.long
def test_every_node_and_route_is_drawn_without_a_warning(name, tmp_path, recwarn):
    gc.collect()  # so that a file that an earlier test left open is warned about now
    recwarn.clear()
    result = outcome(name)
    figure = draw(result)
    save_figure(figure, tmp_path / "a.svg")
    assert not recwarn.list
    drawn = figure.axes[0]
    assert sum(len(line.get_xdata()) for line in drawn.lines) == len(result.network)
    assert len(drawn.patches) == sum(route.rate_bps > 0 for route in result.routes)
    assert (len(figure.axes) > 1) == (sum(bool(p.lifetime_s) for p in result.history) > 1)


def test_the_first_to_die_are_red_and_the_curves_end_at_the_result():
    result = outcome("demo")
    drawn, lifetime, _ = draw(result).axes
    red = next(line for line in drawn.lines if line.get_color() == "#b2182b")
    first = [s.id for s in result.sensors if s.lifetime_s < 1.05 * result.lifetime_s]
    assert set(map(tuple, red.get_xydata())) == {result.network[n].position_m[:2] for n in first}
    ends_s = [86_400 * line.get_ydata()[-1] for line in lifetime.lines]
    assert ends_s == pytest.approx([result.upper_bound_s, result.lifetime_s])


@pytest.mark.parametrize(
    ("name", "marks"), [("gateways", {"gateway", "sink"}), ("mains", {"mains power"})]
)
def test_special_nodes_are_marked(name, marks):
    assert marks <= {text.get_text() for text in draw(outcome(name)).axes[0].get_legend().texts}


def test_ids_are_neither_markup_nor_maths(tmp_path):
    labels = {t.get_text(): t.get_parse_math() for t in draw(outcome("awkward ids")).axes[0].texts}
    assert labels.keys() >= {"<script>", "$x$", r"$\frac$", "=1+1"}
    assert not any(labels.values())
    save_plot(outcome("awkward ids"), tmp_path / "b.svg")
    tags = {node.tag.rpartition("}")[2] for node in ElementTree.parse(tmp_path / "b.svg").iter()}
    assert not tags & {"script", "img"}


def test_run_writes_the_picture(tmp_path):
    assert main(["run", "example:demo", "--engine", "sim", "--plot", str(tmp_path / "a.PNG")]) == 0
    with Image.open(tmp_path / "a.PNG") as picture:
        assert (178, 24, 43) in {colour for _, colour in picture.convert("RGB").getcolors(10**6)}


def test_the_ending_chooses_the_format(tmp_path):
    save_figure(Figure(), tmp_path / "a.pdf")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    with pytest.raises(InputError, match=r"must end in \.png"):
        save_figure(Figure(), tmp_path / "a.jpg")


def test_a_drawing_that_fails_leaves_the_old_file(tmp_path):
    (path := tmp_path / "a.svg").write_text("old")
    figure = Figure()
    figure.text(0, 0, r"$\frac$")
    with pytest.raises(ValueError, match="frac"):
        save_figure(figure, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
