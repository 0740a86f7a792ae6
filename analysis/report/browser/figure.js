// One plot, chart, map or histogram, drawn by BokehJS from the JSON of figure_json.py.
// All curves share a few glyphs, so that a thousand sweeps cost little more than one.

const INK = "#1c2430", MUTED = "#5b6573", GRID = "#e1e5ea", LIMIT = "#b3261e", MARGINAL = "#946200", FLAGGED = "#e69f00";
const FONT = "system-ui, sans-serif";
const SHAPES = ["circle", "square", "triangle", "diamond", "inverted_triangle", "hex", "plus", "star"];
const TIME_FORMATS = {
  seconds: "%T", minsec: "%T", minutes: "%H:%M", hours: "%H:%M", days: "%d %b", months: "%b %Y", context: "%F",
};
const MOST_SYMBOLS = 70, MOST_LEGEND_ENTRIES = 12;

function decodeFigure(text) {
  const figure = JSON.parse(text);
  const arrays = figure.arrays.map(
    (packed) => new (packed[0] === "4" ? Float32Array : Float64Array)(bytesOf(packed.slice(1)).buffer),
  );
  figure.curves ??= [];
  const labels = new Map(figure.curves.filter(({label}) => label).map(({colour, label}) => [colour, label]));
  figure.curves.forEach((curve, number) => {
    for (const name of ["x", "y", "low", "high", "f"]) if (name in curve) curve[name] = arrays[curve[name]];
    // A curve without a label, such as a model's, is hidden with the labelled one of its colour.
    curve.entry = curve.label || labels.get(curve.colour);
    curve.number = number;
  });
  for (const name in figure.cells) figure.cells[name] = arrays[figure.cells[name]];
  return figure;
}

function padded([low, high], axis, share) {
  if (axis.limits?.every(Number.isFinite)) return axis.limits;
  if (low > high) return axis.log ? [1, 10] : [0, 1];
  if (axis.log) return padded([Math.log(low), Math.log(high)], {}, share).map(Math.exp);
  const isFlat = high - low <= 1e-12 * Math.abs(high);
  const margin = isFlat ? (axis.time ? 36e5 : Math.abs(high) / 20 || 1) : (high - low) * share;
  return [low - margin, high + margin];
}

const columnsOf = (rows, names) => Object.fromEntries(names.map((name, i) => [name, rows.map((row) => row[i])]));
const fields = (...names) => Object.fromEntries(names.map((name) => [name, {field: name}]));
const pathRow = (path) => [path.map((point) => point[0]), path.map((point) => point[1])];

function swatch(style, colour) {
  const made = element("i", `swatch ${style.replace("+", " ")}`);
  made.style.color = colour;
  return made;
}

class Figure {
  constructor(host) {
    this.host = host;
    this.canvas = host.querySelector(".canvas");
    this.hidden = new Set();
    this.markers = [];
    this.chosen = new Map();
    this.tip = element("div", "tip");
    this.dot = element("div", "dot");
    this.below = element("div", "below");
    this.canvas.append(this.dot, this.tip);
    host.append(this.below);
    this.listen();
    this.update(host.querySelector("script").textContent);
  }

  // New data keep the zoom, the markers and what is hidden.
  update(text) {
    if (text === this.text) return;
    const frameOf = (data) => JSON.stringify([data?.kind, data?.x, data?.y, data?.colour]);
    const before = frameOf(this.data);
    [this.text, this.data] = [text, decodeFigure(text)];
    this.isRound = ["smith", "polar"].includes(this.data.kind);
    this.host.classList.toggle("round", this.isRound);
    this.markers = this.markers
      .map(({curve, index}) => ({curve: curve && this.data.curves[curve.number], index}))
      .filter(({curve, index}) => index < (curve?.x ?? this.data.cells?.left ?? []).length);
    if (frameOf(this.data) !== before) this.remove();
    this.paint();
  }

  choose(chosen) {
    if (JSON.stringify([...chosen]) === JSON.stringify([...this.chosen])) return;
    this.chosen = chosen;
    this.paint();
  }

  get isSingle() {
    return Object.keys(this.data.only ?? {}).length > 0;
  }

  get chosenCurves() {
    const {curves, only} = this.data, {chosen} = this, pairs = (curve) => Object.entries(curve.sweep ?? {});
    if (!this.isSingle) {
      return curves.filter((curve) => pairs(curve).every(([name, value]) => (chosen.get(name) ?? value) === value));
    }
    // The nearest sweep, since biases need not fill a grid: the latest choice counts most, `only` least.
    const order = [...chosen.keys()];
    const weight = ([name, value]) => (chosen.get(name) === value ? 10 << order.indexOf(name) : only[name] === value);
    const likeness = (curve) => (curve.sweep ? pairs(curve).reduce((sum, pair) => sum + weight(pair), 0) : -1);
    const best = curves.reduce((found, curve) => (likeness(curve) > likeness(found) ? curve : found), {});
    return curves.filter((curve) => !curve.sweep || sweepName(curve) === sweepName(best));
  }

  get shown() {
    return this.chosenCurves.filter((curve) => !this.hidden.has(curve.entry));
  }

  get isStale() {
    return !this.plot || Math.abs(this.canvas.clientWidth - this.plot.width) > 2;
  }

  get window() {
    const {x_range, y_range} = this.plot;
    return [x_range.start, x_range.end, y_range.start, y_range.end];
  }

  get isZoomed() {
    return Boolean(this.plot && this.home) && this.window.some((edge, i) => edge !== this.home[i]);
  }

  remove() {
    this.view?.remove();
    const owner = this.plot?.document;
    if (owner) Bokeh.documents.splice(Bokeh.documents.indexOf(owner) >>> 0, 1);
    this.plot = this.view = this.home = null;
    this.host.classList.remove("ready");
  }

  async build() {
    const zoom = this.isZoomed && !this.isRound ? this.window : null;
    this.remove();
    const {data, isRound} = this, isMouse = matchMedia("(pointer: fine)").matches;
    const scaleOf = (axis) => (isRound ? null : axis.time ? "datetime" : axis.log ? "log" : "linear");
    const box = new Bokeh.BoxZoomTool({match_aspect: isRound});
    const wheel = new Bokeh.WheelZoomTool({modifiers: isMouse ? {ctrl: true} : {}, zoom_on_axis: !isRound});
    const plot = (this.plot = Bokeh.Plotting.figure({
      width: this.canvas.clientWidth,
      height: this.canvas.clientHeight,
      x_range: new Bokeh.Range1d(),
      y_range: new Bokeh.Range1d(),
      x_axis_type: scaleOf(data.x),
      y_axis_type: scaleOf(data.y),
      tools: [box, new Bokeh.PanTool(), wheel, new Bokeh.ResetTool(), new Bokeh.SaveTool()],
      toolbar_location: "right",
      outline_line_color: null,
      min_border: isRound ? 0 : 6,
      ...(isRound && {frame_width: this.canvas.clientWidth - 30, frame_height: this.canvas.clientHeight}),
    }));
    // A finger scrolls the page until a tool is picked.
    plot.toolbar.setv({logo: null, autohide: isMouse, active_drag: isMouse ? box : null});
    plot.toolbar.active_scroll = isMouse ? wheel : null;
    if (!isRound) this.styleAxes();
    this.addGlyphs();
    this.paint();
    if (zoom) this.look(zoom);
    const view = await Bokeh.Plotting.show(plot, this.canvas);
    await view.ready;
    if (plot !== this.plot) return view.remove();
    this.view = view;
    for (const range of [plot.x_range, plot.y_range]) range.change.connect(() => this.moved());
    this.host.classList.add("ready");
  }

  styleAxes() {
    const {plot, data} = this;
    for (const [drawn, axis, grid] of [[plot.xaxis, data.x, plot.xgrid], [plot.yaxis, data.y, plot.ygrid]]) {
      Object.assign(drawn, {
        // Plain, or a name with dollar signs would be set as a formula.
        axis_label: new Bokeh.PlainText({text: axis.title}),
        axis_label_text_font_style: "normal",
        axis_label_text_font_size: "12px",
        axis_label_text_font: FONT,
        axis_label_text_color: INK,
        major_label_text_font: FONT,
        major_label_text_color: MUTED,
        axis_line_color: "#9aa3af",
        major_tick_line_color: "#9aa3af",
        major_tick_in: 0,
        major_tick_out: 4,
        minor_tick_line_color: null,
      });
      grid.grid_line_color = data.kind === "map" ? null : GRID;
      if (axis.log) {
        drawn.formatter = new Bokeh.LogTickFormatter({min_exponent: 5});
        drawn.ticker = new Bokeh.LogTicker({desired_num_ticks: 4});
        grid.minor_grid_line_color = "#f1f3f6";
      }
      if (axis.time) drawn.formatter = new Bokeh.DatetimeTickFormatter(TIME_FORMATS);
      if (data.kind === "histogram" && axis === data.y) drawn.ticker = new Bokeh.BasicTicker({min_interval: 1});
      const centres = data.cells?.[axis === data.x ? "x" : "y"] ?? [];
      const ticks = [...new Set(Array.from(centres, (at) => Number(at.toPrecision(4))))];
      if (ticks.length && ticks.length <= 7) drawn.ticker = new Bokeh.FixedTicker({ticks});
      if (axis.names) {
        drawn.ticker = new Bokeh.FixedTicker({ticks: axis.names.map((_, i) => i)});
        drawn.major_label_overrides = new Map(axis.names.map((text, i) => [i, new Bokeh.PlainText({text})]));
      }
    }
  }

  addGlyphs() {
    const {plot, data} = this;
    this.layers = {};
    const layer = (name, glyph, names, style = {}) => {
      const source = new Bokeh.ColumnDataSource({data: columnsOf([], names)});
      plot[glyph]({...fields(...names), ...style, source});
      this.layers[name] = (rows) => (source.data = columnsOf(rows, names));
    };
    const text = {text_font: FONT, text_baseline: "middle", background_fill_color: "white"};
    const line = ["xs", "ys", "line_color", "line_width", "line_dash"];
    layer("areas", "patches", ["xs", "ys", "fill_color", "fill_alpha"], {line_color: null});
    if (data.cells) layer("cells", "quad", ["left", "right", "bottom", "top", "fill_color"], {line_color: "white"});
    if (this.isRound) {
      layer("grid", "multi_line", line);
      const style = {text_font_size: "10px", text_color: MUTED, text_align: "center", background_fill_alpha: 0.7};
      layer("gridLabels", "text", ["x", "y", "text"], {...text, ...style});
    }
    layer("lines", "multi_line", line, {line_join: "round"});
    layer("symbols", "scatter", ["x", "y", "marker", "size", "line_color", "fill_color", "line_width"]);
    const style = {text_font_size: "11px", text_font_style: "bold", background_fill_alpha: 0.8};
    layer("labels", "text", ["x", "y", "text", "text_color", "text_align", "y_offset"], {...text, ...style});
  }

  look([left, right, bottom, top]) {
    this.plot.x_range.setv({start: left, end: right});
    this.plot.y_range.setv({start: bottom, end: top});
  }

  moved() {
    if (!this.isRound) return;
    cancelAnimationFrame(this.pending);
    this.pending = requestAnimationFrame(() => this.plot && this.paintGrid());
  }

  wholeView(curves) {
    const {data, plot} = this, all = (...names) => curves.flatMap((curve) => names.map((name) => curve[name]));
    if (this.isRound) {
      const reach = data.radius ?? extent(curves.map(({x, y}) => x.map((re, i) => Math.hypot(re, y[i]))))[1];
      this.reach = reach > 0 ? reach : 1;
      const round = data.kind === "polar" ? polarGrid(this.reach).radius : data.radius ?? Math.max(1, reach / 1.1);
      const unit = (1.17 * round) / Math.min(plot.frame_width, plot.frame_height);
      return [-plot.frame_width, plot.frame_width, -plot.frame_height, plot.frame_height].map((n) => n * unit);
    }
    if (data.cells) {
      const {left, right, bottom, top} = data.cells, isMap = data.kind === "map";
      const [low, high] = padded(extent([bottom, top]), data.y, 0);
      const across = padded(extent([left, right, data.uprights]), data.x, isMap ? 0 : 0.06);
      return [...across, low, isMap ? high : 1.08 * high];
    }
    const heights = [...all("y", "low", "high"), data.levels, data.limits.flatMap(({y, end}) => [y, end])];
    const hasSymbols = curves.some((curve) => curve.style.includes("points"));
    return [
      ...padded(extent(all("x")), data.x, hasSymbols ? 0.04 : 0.015),
      ...padded(extent(heights), data.y, data.limits.length ? 0.14 : 0.06),
    ];
  }

  paint() {
    this.describe();
    if (!this.plot) return;
    const curves = this.shown, wasZoomed = this.isZoomed, home = (this.home = this.wholeView(curves));
    this.plot.x_range.setv({reset_start: home[0], reset_end: home[1]});
    this.plot.y_range.setv({reset_start: home[2], reset_end: home[3]});
    if (!wasZoomed) this.look(home);
    const rows = {areas: [], lines: [], symbols: [], labels: []};
    if (this.isRound) this.paintGrid();
    if (this.data.cells) this.paintCells(rows);
    for (const curve of curves) this.paintCurve(curve, rows, curves.length);
    if (this.data.kind === "plot") this.paintGuides(rows);
    this.markers.forEach((marker, number) => {
      if (marker.curve && !curves.includes(marker.curve)) return;
      const at = positionOf(this.data, marker);
      rows.symbols.push([...at, "diamond", 12, "white", INK, 1]);
      rows.labels.push([...at, `M${number + 1}`, INK, "center", -14]);
    });
    for (const name in rows) this.layers[name](rows[name]);
  }

  paintGrid() {
    const references = new Set(this.data.curves.map((curve) => curve.z0));
    const z0 = references.size === 1 ? [...references][0] : null;
    const grid = this.data.kind === "smith" ? smithGrid(z0, this.window) : polarGrid(this.reach);
    const paths = grid.paths.map((path) => [...pathRow(path), "#d5d9de", 1, "solid"]);
    this.layers.grid([...paths, [...pathRow(grid.rim), "#9aa3af", 1, "solid"]]);
    this.layers.gridLabels(grid.labels);
  }

  get colourRange() {
    return this.data.colour.limits ?? extent([this.data.cells.value]);
  }

  paintCells(rows) {
    const {left, right, bottom, top, value} = this.data.cells, range = value && this.colourRange;
    const fill = (i) => (value ? rampColour(value[i], range) : "#0072b2");
    this.layers.cells(Array.from(left, (_, i) => [left[i], right[i], bottom[i], top[i], fill(i)]));
    for (const x of this.data.uprights ?? []) rows.lines.push([[x, x], this.home.slice(2), LIMIT, 2, "solid"]);
  }

  paintCurve({x, y, low, high, style, colour, shape}, rows, count) {
    const isBare = style === "points" || x.length === 1;
    if (!isBare) rows.lines.push([x, y, colour, count > 30 ? 1 : 1.7, style === "dashed" ? [6, 4] : "solid"]);
    const isAlone = (i) => !Number.isFinite(y[i - 1]) && !Number.isFinite(y[i + 1]);
    const isDense = x.length > MOST_SYMBOLS, size = x.length === 1 ? 8 : isDense ? 4 : 5.5;
    const fill = style === "points" && x.length > 12 ? null : colour, symbol = SHAPES[shape % SHAPES.length];
    const marksAll = isBare || (style === "line+points" && !isDense);
    for (let i = 0; i < x.length; i++) {
      if (Number.isFinite(y[i]) && (marksAll || isAlone(i))) rows.symbols.push([x[i], y[i], symbol, size, colour, fill, 0.9]);
    }
    if (!low) return;
    const known = [...x.keys()].filter((i) => Number.isFinite(x[i] + low[i] + high[i]));
    if (isBare) for (const i of known) rows.lines.push([[x[i], x[i]], [low[i], high[i]], colour, 1, "solid"]);
    else {
      const outline = [...known.map((i) => [x[i], low[i]]), ...known.reverse().map((i) => [x[i], high[i]])];
      rows.areas.push([...pathRow(outline), colour, 0.22]);
    }
  }

  paintGuides(rows) {
    const {data} = this, [left, right, bottom, top] = this.home;
    const area = (x0, x1, y0, y1, ...fill) => rows.areas.push([[x0, x1, x1, x0], [y0, y0, y1, y1], ...fill]);
    const clipped = ([from, to]) => [Math.max(from ?? left, left), Math.min(to ?? right, right)];
    const heightOf = ({y, end, span: [from, to]}, x) => (end === y ? y : y + ((end - y) * (x - from)) / (to - from));
    for (const [from, to] of data.shaded.map(clipped)) {
      area(from, to, bottom, top, FLAGGED, 0.16);
      if (from === to) rows.lines.push([[from, to], [bottom, top], "#f3d9a0", 2, "solid"]);
    }
    for (const y of data.levels) rows.lines.push([[left, right], [y, y], MUTED, 1.2, "dotted"]);
    for (const {y, end, span, side, verdict} of data.limits) {
      const [from, to] = clipped(span), isHard = verdict === "fail";
      const ends = [from, to].map((x) => heightOf({y, end, span}, x)), beyond = side === "min" ? bottom : top;
      if (isHard) rows.areas.push([[from, to, to, from], [...ends, beyond, beyond], LIMIT, 0.07]);
      rows.lines.push([[from, to], ends, ...(isHard ? [LIMIT, 2, "solid"] : [MARGINAL, 1.5, [6, 4]])]);
    }
    const isNear = (a, b) => Math.abs(a - b) <= 1e-6 * Math.abs(b), curves = this.shown;
    const isOnTrace = ({x, y}) => curves.some((one) => one.x.some((at, i) => isNear(at, x) && isNear(one.y[i], y)));
    // A mark goes with its trace.
    for (const {x, y, label} of curves.length < data.curves.length ? data.marks.filter(isOnTrace) : data.marks) {
      const share = (x - left) / (right - left), align = share < 0.2 ? "left" : share > 0.8 ? "right" : "center";
      rows.symbols.push([x, y, "circle", 13, INK, null, 2]);
      // The label goes on the side of the limit that the traces should not reach.
      const away = (limit) => Math.abs(heightOf(limit, x) - y);
      const nearest = data.limits.reduce((a, b) => (away(b) < away(a) ? b : a), data.limits[0]);
      rows.labels.push([x, y, label, INK, align, nearest?.side === "min" ? 17 : -17]);
    }
  }

  // The legend and the markers' values, as HTML below the drawing.
  describe() {
    const {data} = this, chosen = this.chosenCurves;
    const entries = new Map(chosen.filter((curve) => curve.label).map((curve) => [curve.label, curve]));
    const buttons = [...entries].map(([label, {colour, style}]) => {
      const toggle = () => {
        if (!this.hidden.delete(label)) this.hidden.add(label);
        this.paint();
        [...this.below.querySelectorAll(".entry")].find((one) => one.textContent === label)?.focus();
      };
      const entry = button("entry", "Hide or show", toggle, swatch(style, colour), label);
      entry.setAttribute("aria-pressed", !this.hidden.has(label));
      return entry;
    });
    let legend = element("div", "legend", ...buttons);
    if (buttons.length > MOST_LEGEND_ENTRIES) {
      const [first, last] = [buttons[0], buttons.at(-1)].map((one) => one.cloneNode(true).childNodes);
      const summary = element("summary", "", `${buttons.length} traces: `, ...first, " to ", ...last);
      legend = element("details", "many", summary, legend);
      legend.open = this.below.querySelector(".many")?.open;
    }
    const markers = this.markers.map((marker, number) => {
      const difference = number ? describeDifference(data, this.markers[0], marker) : [];
      const remove = button("", "Remove this marker", () => this.toggleMarker(marker), "×");
      const values = [...describePoint(data, marker), ...difference].filter(Boolean);
      const text = values.flatMap((one) => [" · ", element("i", "value", one)]).slice(1);
      return element("li", "", element("b", "", `M${number + 1}`), element("span", "", ...text), remove);
    });
    const sweeps = (curves) => new Set(curves.filter((curve) => curve.sweep).map(sweepName)).size;
    const [some, all] = [sweeps(chosen), sweeps(data.curves)];
    const which = some === 1 ? `: ${sweepName(chosen.find((curve) => curve.sweep)).replaceAll(",", ", ")}` : "";
    const notes = [some < all && `${some} of ${all} sweeps${which}`, data.note].filter(Boolean);
    const level = ({y, end}) => [...new Set([y, end])].map((one) => onAxis(one, data.y)).join(" to ");
    const limits = (data.limits ?? []).map(({side, verdict, ...ends}) =>
      verdict === "fail"
        ? element("span", "", swatch("line", LIMIT), `${side} ${level(ends)}`)
        : element("span", "", swatch("dashed", MARGINAL), `marginal ${level(ends)}`),
    );
    this.below.replaceChildren(
      data.kind === "map" ? colourKey(this.colourRange, data.colour) : legend,
      element("div", "legend", ...limits),
      element("ol", "markers", ...markers),
      ...notes.map((note) => element("p", "remark-line", note)),
    );
  }

  toggleMarker(point) {
    const others = this.markers.filter(({curve, index}) => curve !== point.curve || index !== point.index);
    this.markers = others.length < this.markers.length ? others : [...others, point];
    this.paint();
  }

  screenOf(x, y) {
    return [this.view.frame.x_scale.compute(x), this.view.frame.y_scale.compute(y)];
  }

  pointAt(event) {
    if (!this.view) return null;
    const {x_scale, y_scale, bbox} = this.view.frame, corner = this.canvas.getBoundingClientRect();
    const at = [event.clientX - corner.left, event.clientY - corner.top];
    if (!bbox.contains(...at)) return null;
    if (this.data.cells) return cellAt(this.data.cells, x_scale.invert(at[0]), y_scale.invert(at[1]));
    return nearestPoint(this.shown, [x_scale.s_compute, y_scale.s_compute], at, (x, y) => bbox.contains(x, y));
  }

  point(found) {
    this.canvas.classList.toggle("pointing", Boolean(found));
    if (!found) return;
    const [x, y] = this.screenOf(...positionOf(this.data, found));
    this.tip.replaceChildren(...describePoint(this.data, found).map((line) => element("div", "", line)));
    const {offsetWidth: width, offsetHeight: height} = this.tip;
    // Away from the middle of a chart, so as not to cover it, but within the window.
    const edge = this.canvas.getBoundingClientRect().left, room = document.documentElement.clientWidth - edge;
    const isLeft = x + 14 + width > room || (this.isRound && x < this.plot.frame_width / 2);
    const left = Math.max(-edge, isLeft ? x - 14 - width : x + 14);
    this.dot.style.translate = `${x}px ${y}px`;
    this.tip.style.translate = `${left}px ${y > height + 10 ? y - height - 10 : y + 14}px`;
  }

  listen() {
    const on = (type, action) => this.canvas.addEventListener(type, action, true);
    let down = [0, 0], before = [];
    on("pointermove", (event) => this.point(event.buttons ? null : this.pointAt(event)));
    on("pointerleave", (event) => event.target === this.canvas && this.point(null));
    on("pointerdown", (event) => (down = [event.clientX, event.clientY]));
    on("click", (event) => {
      if (event.detail > 1 || Math.hypot(event.clientX - down[0], event.clientY - down[1]) > 5) return;
      before = this.markers;
      const found = this.pointAt(event);
      if (found) this.toggleMarker(found);
    });
    on("dblclick", () => {
      // Its first click was not meant for a marker.
      this.markers = before;
      this.home = null;
      this.paint();
    });
  }

  // Bokeh lays itself out later than a browser prints, so paper gets a copy that scales by itself.
  copyForPaper() {
    this.host.querySelector(".paper")?.remove();
    if (!this.view) return;
    const copy = this.view.export("png", true).canvas;
    copy.removeAttribute("style");
    copy.className = "paper";
    this.canvas.after(copy);
  }
}
