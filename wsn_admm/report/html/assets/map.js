// The map, on a canvas. Dots and lines keep their size in pixels, so zooming in parts them.

const MARGIN_PX = 34;
const MOST_ZOOM = 400;
const CLICK_PX = 4;

class NetworkMap {
  /** `onHover` gets a node's index or null, and the pointer; `onPick` gets an index or null. */
  constructor(canvas, onHover, onPick) {
    Object.assign(this, { canvas, onHover, onPick, picked: null, pending: false });
    this.pen = canvas.getContext("2d");
    this.inks = { text: ink("ink"), route: ink("soft"), link: ink("line"), path: ink("accent") };
    this.span = [greatest(nodes.map((n) => n.x)), greatest(nodes.map((n) => n.y))];
    this.mostRate = greatest(data.routes.map((route) => route[2]));
    // Exits, then the first to die: these get their labels first, and are drawn on top.
    const rank = (n) => (n.kind === "sink" ? -2 : n.kind === "gateway" ? -1 : (n.lifetime_s ?? 1e308));
    this.order = [...nodes.keys()].sort((a, b) => rank(nodes[a]) - rank(nodes[b]));
    this.measure();
    this.fit();
    this.show(null);
    this.listen();
    new ResizeObserver(() => this.measure()).observe(canvas);
  }

  measure() {
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    const room = [this.width - 2 * MARGIN_PX, this.height - 2 * MARGIN_PX];
    this.fitScale = Math.min(...room.map((px, axis) => px / (this.span[axis] || 0.01)));
    this.fitScale = clamp(this.fitScale, 1, Math.max(1, ...room));
    this.redraw();
  }

  get scale() {
    return this.fitScale * this.zoom;
  }

  get radius() {
    return clamp((0.13 * this.scale) / Math.sqrt(nodes.length), 2, 8);
  }

  fit() {
    this.zoom = 1;
    this.centre = this.span.map((length) => length / 2);
    this.redraw();
  }

  panBy(dx, dy) {
    const [x, y] = this.centre;
    this.centre = [x - dx / this.scale, y + dy / this.scale];
    this.centre = this.centre.map((value, axis) => clamp(value, 0, this.span[axis]));
    this.redraw();
  }

  /** Zoom so that what lies under the pixel (x, y) stays there. */
  zoomBy(factor, x = this.width / 2, y = this.height / 2) {
    const growth = clamp(this.zoom * factor, 1, MOST_ZOOM) / this.zoom;
    this.zoom *= growth;
    this.panBy((x - this.width / 2) * (1 - growth), (y - this.height / 2) * (1 - growth));
  }

  /** Put a node in the middle, near enough to read the labels around it. */
  centreOn(index) {
    this.centre = [nodes[index].x, nodes[index].y];
    this.zoom = Math.max(this.zoom, Math.sqrt(nodes.length / 60));
    this.redraw();
  }

  /** Show the flows of a frame, or the final routes for null. */
  show(frame) {
    this.frame = frame;
    this.flows = (frame ? frame.flows : data.routes).filter((flow) => flow[2] > 0);
    this.onward = nodes.map(() => []);
    for (const flow of this.flows) this.onward[flow[0]].push(flow);
    this.pick(this.picked);
  }

  pick(index) {
    this.picked = index;
    const from = (next) => (index === null ? new Set() : reach(index, next));
    this.path = from((node) => this.onward[node].map((flow) => flow[1]));
    this.cutOff = from((node) => nodes[node].dependants);
    this.redraw();
  }

  nodeAt(x, y) {
    let [best, nearest] = [null, this.radius + 8];
    for (const index of this.order) {
      const [nx, ny] = this.place(nodes[index]);
      const distance = Math.hypot(nx - x, ny - y);
      if (distance < nearest) [best, nearest] = [index, distance];
    }
    return best;
  }

  place(node) {
    return [
      this.width / 2 + (node.x - this.centre[0]) * this.scale,
      this.height / 2 - (node.y - this.centre[1]) * this.scale,
    ];
  }

  listen() {
    const { canvas } = this;
    const down = new Map();
    let travel = 0;
    const at = (event) => [event.offsetX, event.offsetY];
    const hover = (index, point) => {
      canvas.classList.toggle("over", index !== null);
      this.onHover(index, point);
    };
    canvas.onpointerdown = (event) => {
      if (event.button) return;
      travel = down.size ? Infinity : 0;
      down.set(event.pointerId, at(event));
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      const [now, before] = [at(event), down.get(event.pointerId)];
      hover(before ? null : this.nodeAt(...now), now);
      if (!before) return;
      const other = [...down.values()].find((point) => point !== before);
      const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
      down.set(event.pointerId, now);
      travel += apart(now, before);
      if (other) this.zoomBy(apart(now, other) / (apart(before, other) || 1), ...other);
      else this.panBy(now[0] - before[0], now[1] - before[1]);
    };
    canvas.onpointerup = (event) => {
      if (!down.delete(event.pointerId) || travel > CLICK_PX) return;
      hover(null);
      this.onPick(this.nodeAt(...at(event)));
    };
    canvas.onpointercancel = (event) => down.delete(event.pointerId);
    canvas.onpointerleave = () => hover(null);
    const wheel = (event) => {
      // Until the map is clicked, the wheel scrolls the page. A touchpad's pinch sets ctrlKey.
      if (!event.ctrlKey && document.activeElement !== canvas) return;
      event.preventDefault();
      hover(null);
      const pixels = event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 4 : 1);
      this.zoomBy(Math.exp(-clamp(pixels, -150, 150) / 400), ...at(event));
    };
    canvas.addEventListener("wheel", wheel, { passive: false });
    const keys = {
      ArrowLeft: () => this.panBy(60, 0),
      ArrowRight: () => this.panBy(-60, 0),
      ArrowUp: () => this.panBy(0, 60),
      ArrowDown: () => this.panBy(0, -60),
      "+": () => this.zoomBy(1.5),
      "-": () => this.zoomBy(1 / 1.5),
      Escape: () => this.onPick(null),
    };
    canvas.onkeydown = (event) => {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    };
  }

  redraw() {
    if (this.pending) return;
    this.pending = true;
    requestAnimationFrame(() => {
      this.pending = false;
      this.draw();
    });
  }

  draw() {
    const { canvas, pen, radius } = this;
    canvas.width = Math.round(this.width * devicePixelRatio);
    canvas.height = Math.round(this.height * devicePixelRatio);
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "12px system-ui, sans-serif";
    const points = nodes.map((node) => this.place(node));
    const inView = ([x, y]) => x > -20 && y > -20 && x < this.width + 20 && y < this.height + 20;
    const visible = this.order.filter((index) => inView(points[index]));
    if (visible.length <= 120) this.drawLinks(points, inView);
    this.drawFlows(points, radius);
    for (const index of [...visible].reverse()) this.drawNode(index, points[index], radius);
    this.drawLabels(visible, points, radius);
    if (data.size_m && nodes.length > 1) this.drawRuler();
  }

  drawLinks(points, inView) {
    const { pen } = this;
    const links = data.links.filter(([a, b]) => inView(points[a]) || inView(points[b]));
    if (links.length > 800) return;
    pen.beginPath();
    for (const [a, b] of links) {
      pen.moveTo(...points[a]);
      pen.lineTo(...points[b]);
    }
    pen.strokeStyle = this.inks.link;
    pen.stroke();
  }

  drawFlows(points, radius) {
    const { pen } = this;
    const widest = Math.min(7, 2 * radius);
    document.documentElement.style.setProperty("--widest", `${widest}px`);
    for (const [from, to, rate] of this.flows) {
      const [[x, y], [toX, toY]] = [points[from], points[to]];
      const followed = this.path.has(from);
      const relative = Math.min(1.5, Math.sqrt(rate / this.mostRate));
      const half = Math.max(followed ? 1.2 : 0.5, widest * relative) / 2;
      const whole = Math.hypot(toX - x, toY - y) || 1;
      const [ux, uy, length] = [(toX - x) / whole, (toY - y) / whole, whole - radius - 1];
      const head = radius >= 5 && length > 24 ? 6 + 2.5 * half : 0;
      const side = [[0, half], [length - head, half], [length - head, Math.max(half, head / 2.2)]];
      const outline = [...side, [length, 0], ...side.reverse().map(([u, v]) => [u, -v])];
      pen.beginPath();
      for (const [u, v] of outline) pen.lineTo(x + u * ux - v * uy, y + u * uy + v * ux);
      pen.fillStyle = followed ? this.inks.path : this.inks.route;
      pen.globalAlpha = followed ? 0.95 : this.picked === null ? 0.65 : 0.2;
      pen.fill();
    }
    pen.globalAlpha = 1;
  }

  drawNode(index, [x, y], radius) {
    const { pen } = this;
    const { kind, colour } = nodes[index];
    const tint = this.frame && kind === "sensor" ? data.bands[this.frame.bands[index]] : colour;
    // On a crowded map, the nodes that matter stay large enough to find.
    const size = Math.max(radius, kind !== "sensor" ? 5 : tint === data.bands[0] ? 3.5 : 0);
    const corners = {
      sink: [[-1, -1], [1, -1], [1, 1], [-1, 1]],
      gateway: [[0, -1.4], [1.3, 1], [-1.3, 1]],
      mains: [[0, -1.3], [1.3, 0], [0, 1.3], [-1.3, 0]],
    }[kind];
    pen.beginPath();
    if (corners) for (const [u, v] of corners) pen.lineTo(x + u * size, y + v * size);
    else pen.arc(x, y, size, 0, 2 * Math.PI);
    pen.closePath();
    pen.fillStyle = tint;
    pen.strokeStyle = "#fff";
    pen.lineWidth = size / 3;
    pen.stroke();
    pen.fill();
    if (!this.cutOff.has(index)) return;
    pen.beginPath();
    pen.arc(x, y, size + 4, 0, 2 * Math.PI);
    pen.setLineDash(index === this.picked ? [] : [3, 2]);
    pen.strokeStyle = this.inks.text;
    pen.lineWidth = index === this.picked ? 2 : 1;
    pen.stroke();
    pen.setLineDash([]);
  }

  /** Label as many nodes as there is room for, once few enough are in view. */
  drawLabels(visible, points, radius) {
    const { pen } = this;
    const wanted = radius >= 5 && visible.length <= 250 ? visible : [];
    const dots = wanted.map((index) => points[index]);
    const taken = [];
    Object.assign(pen, { fillStyle: this.inks.text, strokeStyle: "#fff", lineWidth: 3 });
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineJoin: "round" });
    for (const index of new Set(this.picked === null ? wanted : [this.picked, ...wanted])) {
      const [[x, y], { label }] = [points[index], nodes[index]];
      const half = pen.measureText(label).width / 2;
      const lift = Math.max(radius, 5) + (this.cutOff.has(index) ? 13 : 9);
      const isFree = (level) =>
        !taken.some(([u, v, w]) => Math.abs(u - x) < w + half + 4 && Math.abs(v - level) < 13) &&
        !dots.some(([u, v]) => Math.abs(u - x) < half + radius && Math.abs(v - level) < radius + 5);
      const level = index === this.picked ? y - lift : [y - lift, y + lift].find(isFree);
      if (level === undefined) continue;
      taken.push([x, level, half]);
      pen.strokeText(label, x, level);
      pen.fillText(label, x, level);
    }
  }

  drawRuler() {
    const { pen } = this;
    const metres = roundDown((110 * data.size_m) / this.scale);
    const length = (metres * this.scale) / data.size_m;
    const text = `${amount(metres)} m`;
    pen.clearRect(0, this.height - 24, length + pen.measureText(text).width + 26, 24);
    Object.assign(pen, { fillStyle: this.inks.route, textAlign: "left" });
    pen.fillRect(12, this.height - 14, length, 2);
    pen.fillText(text, 18 + length, this.height - 13);
  }
}
