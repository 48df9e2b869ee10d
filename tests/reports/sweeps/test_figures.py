import io

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import pvbench


def _mine(t, df):
    return 0.5


TABLES = {
    "sets": lambda: pvbench.sweep("simpson", {"panels": [2, 32, 512]}),
    "grid": lambda: pvbench.sweep("as63:lgamma=lanczos", {"lgamma.g": [5, 7], "lgamma.n": [7, 9]}),
    "split": lambda: pvbench.measure("lentz", t=2.5, df=[3, 300, 3e4], split=True),
    "map": lambda: pvbench.measure("normal", t_range=(-50, 50), df_range=(10, 1e5), points=40),
    "maps": lambda: pvbench.measure(["hill", "normal"], region="practical", points=20),
    "names": lambda: pvbench.measure(["lentz:tol=1e-9,max_terms=500,lgamma=log-of-gamma", _mine]),
}


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("name", TABLES)
def test_nothing_is_clipped_in_one_column_of_a_paper(name, layout):
    figure = Figure(figsize=(3.4, 2.8), layout=layout)
    TABLES[name]().plot(ax=figure.add_subplot())
    FigureCanvasAgg(figure).draw()
    used = figure.get_tightbbox()
    assert (used.p0 >= 0).all() and (used.p1 <= figure.get_size_inches()).all()


def test_a_pdf_has_no_type_3_font():
    TABLES["sets"]().plot().savefig(content := io.BytesIO(), format="pdf")
    assert b"/Type3" not in content.getvalue() and b"/FontFile2" in content.getvalue()


def test_a_name_that_starts_with_an_underscore_is_in_the_legend():
    legend = TABLES["names"]().plot().axes[0].get_legend()
    assert "_mine" in [text.get_text() for text in legend.get_texts()]


def test_a_maps_ticks_are_round_numbers_in_their_true_places():
    t, df = np.linspace(0.13, 9.7, 30), np.geomspace(1.3, 2e6, 25)
    axes = pvbench.measure("hill", t=t[:, None], df=df).plot().axes[0]
    across = [float(label.get_text().replace(",", "")) for label in axes.get_xticklabels()]
    up = [float(label.get_text()) for label in axes.get_yticklabels()]
    assert len(across) > 2 and not (np.log10(across) % 1).any() and set(up) <= set(range(10))
    assert np.interp(axes.get_yticks(), range(30), t) == pytest.approx(up, abs=1e-9)


def test_a_guide_line_has_the_declared_slope():
    axes = pvbench.sweep("simpson", "panels", t=2.5, df=5).plot().axes[0]
    (guide,) = (line for line in axes.lines if line.get_label() == "order 2.5")
    across, up = np.diff(np.log(guide.get_xydata()), axis=0)[0]
    assert up / across == pytest.approx(-2.5, abs=1e-9)


def test_a_second_table_in_the_same_axes_leaves_room_for_the_first():
    axes = Figure().add_subplot()
    for spec in ("precise", "normal"):
        pvbench.measure(spec, t=2, df=[3, 30, 300]).plot(ax=axes)
    low, high = axes.get_ylim()
    assert low < 1e-16 and high > 0.1
