"""The batteries of a whole life, over time."""

from pathlib import Path

from wsn_admm.report.picture import palette
from wsn_admm.report.picture.plot import save_figure
from wsn_admm.report.text.wording import duration, labels, time_unit
from wsn_admm.studies.whole_life import WholeLife


def save_life(life: WholeLife, path: str | Path) -> None:
    """Draw a curve for each battery, and a vertical line for each baseline's lifetime."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", {"font.size": 9, "text.parse_math": False}]):
        figure = Figure(figsize=(8, 4.4), layout="constrained")
        axes, (unit_s, unit) = figure.subplots(), time_unit(life.optimum_s)
        times, first = [time_s / unit_s for time_s, _ in life.curve], life.deaths[0].sensor
        names = list(life.curve[0][1])
        curves = {name: [100 * levels[name] for _, levels in life.curve] for name in names}
        for name in names:
            axes.plot(times, curves[name], color=palette.ROUTE, linewidth=0.6, alpha=0.5)
        label = f"first to die: {labels([first])[first]}"
        axes.plot(times, curves[first], color=palette.BAND_COLOURS[0], label=label)
        for seconds, text, colour, dashes in (
            (life.min_etx_s, "first death with min-etx", palette.BOUND, ":"),
            (life.fixed_plan_s, "with one fixed plan", palette.LIFETIME, "--"),
            (life.optimum_s, "optimum", palette.INK, "-"),
        ):
            if seconds:
                axes.axvline(seconds / unit_s, color=colour, linestyle=dashes, label=text)
        share = life.first_death_s / life.optimum_s
        title = f"The first battery runs out after {duration(life.first_death_s)}"
        axes.set_title(f"{title}, {share:.1%} of the optimum", loc="left")
        axes.set(xlabel=f"time ({unit})", ylabel="battery (%)", ylim=(0, 101))
        axes.set_xlim(left=0)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="lower left", framealpha=0.9)
        save_figure(figure, path)
