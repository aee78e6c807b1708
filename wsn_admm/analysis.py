"""Public names for `report`'s functions, such as `wsn_admm.analysis.plot.save_plot`."""

import sys

from wsn_admm.report import advice, single_points_of_failure
from wsn_admm.report.picture import plot

for _name, _module in {
    "advice": advice,
    "failures": single_points_of_failure,
    "plot": plot,
}.items():
    sys.modules[f"{__name__}.{_name}"] = _module
