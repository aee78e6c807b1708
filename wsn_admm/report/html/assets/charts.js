// The convergence charts. They share one cursor, and each legend reads out the values under it.

const INSET = { left: 52, right: 12, top: 10, bottom: 36 };

function linearAxis(top) {
  const step = roundDown(top / 3);
  const ticks = Array.from({ length: Math.floor(top / step) + 1 }, (_, i) => i * step);
  return { ticks, share: (value) => value / top };
}

function logAxis(values) {
  const low = Math.floor(Math.log10(least(values)));
  const high = Math.max(low + 1, Math.ceil(Math.log10(greatest(values))));
  const step = Math.ceil((high - low) / 5);
  const ticks = Array.from({ length: (high - low) / step + 1 }, (_, i) => 10 ** (low + i * step));
  return { ticks, share: (value) => (Math.log10(value) - low) / (high - low) };
}

class Chart {
  /** Each of `series` is [name, colour, values]. Without `top` the axis is logarithmic. */
  constructor(title, series, top, onPoint) {
    Object.assign(this, { series, iteration: null });
    this.last = data.history.iteration.at(-1) || 1;
    this.axis = top ? linearAxis(top) : logAxis(series.flatMap((s) => s[2]).filter((v) => v > 0));
    this.svg = shape("svg", { role: "img", "aria-label": `${title}, by iteration` });
    this.cursor = shape("line", { class: "cursor", y1: INSET.top });
    this.legend = element("ul", { class: "legend" });
    this.figure = element("figure", {}, element("figcaption", {}, title), this.legend, this.svg);
    this.svg.onpointermove = (event) => {
      const x = event.clientX - this.svg.getBoundingClientRect().left - INSET.left;
      onPoint(Math.round(clamp(x / this.width, 0, 1) * this.last));
    };
    this.svg.onpointerleave = () => onPoint(null);
    new ResizeObserver(() => this.draw()).observe(this.svg);
  }

  x(iteration) {
    return INSET.left + (this.width * iteration) / this.last;
  }

  y(value) {
    return this.height * (1 - clamp(this.axis.share(value), -1, 2));
  }

  draw() {
    const box = this.svg.getBoundingClientRect();
    this.width = Math.max(1, box.width - INSET.left - INSET.right);
    this.height = Math.max(1, box.height - INSET.top - INSET.bottom);
    const [right, bottom] = [INSET.left + this.width, INSET.top + this.height];
    const label = (x, y, anchor, text) => shape("text", { x, y, "text-anchor": anchor }, text);
    const grid = this.axis.ticks.flatMap((tick) => {
      const y = INSET.top + this.y(tick);
      const line = shape("line", { class: "grid", x1: INSET.left, x2: right, y1: y, y2: y });
      return [line, label(INSET.left - 6, y + 4, "end", amount(tick))];
    });
    const ticks = linearAxis(this.last).ticks.filter(Number.isInteger);
    const lines = this.series.map(([, stroke, values]) =>
      shape("path", { class: "series", stroke, d: this.steps(values) }),
    );
    this.cursor.setAttribute("y2", bottom);
    this.caption = label(INSET.left + this.width / 2, bottom + 32, "middle", "");
    this.svg.replaceChildren(
      ...grid,
      ...ticks.map((tick) => label(this.x(tick), bottom + 16, "middle", amount(tick))),
      // An inner svg clips the first bounds, which lie far above the axis.
      shape("svg", { y: INSET.top, width: box.width, height: this.height + 1 }, ...lines),
      this.cursor,
      this.caption,
    );
    this.point(this.iteration);
  }

  steps(values) {
    const moves = values.map((value, i) => {
      if (!(value > 0)) return "";
      const [x, y] = [this.x(data.history.iteration[i]).toFixed(1), this.y(value).toFixed(1)];
      return values[i - 1] > 0 ? `H${x}V${y}` : `M${x} ${y}`;
    });
    return moves.join("");
  }

  /** Move the cursor. With null it is hidden, and the legend reads the last values. */
  point(iteration) {
    this.iteration = iteration;
    const isPast = (other) => other <= (iteration ?? Infinity);
    const at = Math.max(0, data.history.iteration.findLastIndex(isPast));
    this.legend.replaceChildren(
      ...this.series.map(([name, colour, values]) => {
        const text = `${name} ${values[at] === null ? "unknown" : amount(values[at], 4)}`;
        return element("li", {}, element("i", { style: `background: ${colour}` }), text);
      }),
    );
    if (!this.caption) return;
    this.caption.textContent = `iteration ${iteration === null ? "" : amount(iteration)}`;
    const x = this.x(iteration ?? 0);
    fill(this.cursor, { x1: x, x2: x, visibility: iteration === null ? "hidden" : "visible" });
  }
}

/** Add the charts that have something to show, and return them. */
function addCharts(parent, onPoint) {
  const { unit, lifetime, bound, gap, primal, dual } = data.history;
  const top = 1.5 * Math.max(greatest(lifetime), Math.min(bound.at(-1), 4 * greatest(lifetime)));
  const wanted = [
    [`Lifetime (${unit})`, [["routes", ink("accent"), lifetime], ["bound", ink("bound"), bound]], top],
    ["Proven gap (%)", [["gap", ink("ink"), gap]]],
    ["Residuals", [["primal", "#7b5ea7", primal], ["dual", ink("mains"), dual]]],
  ];
  const charts = wanted.flatMap(([title, series, limit]) => {
    const known = series.filter(([, , values]) => values.some((value) => value > 0));
    return known.length ? [new Chart(title, known, limit, onPoint)] : [];
  });
  parent.append(...charts.map((chart) => chart.figure));
  return charts;
}
