// What lies under the pointer, and what is said of it.

const sweepName = (curve) => Object.entries(curve.sweep ?? {}).map((pair) => pair.join("=")).join(",");

function curveName(curve) {
  const sweep = sweepName(curve);
  return sweep && !curve.label.includes(sweep) ? `${curve.label} ${sweep}`.trim() : curve.label;
}

// `toScreen` holds a function for x and one for y.
function nearestPoint(curves, toScreen, [sx, sy], isInside) {
  let best = null, least = 60 ** 2;
  for (const curve of curves) {
    for (let index = 0; index < curve.x.length; index++) {
      const x = toScreen[0](curve.x[index]), across = (x - sx) ** 2;
      if (!(across < least)) continue;
      const y = toScreen[1](curve.y[index]), distance = across + (y - sy) ** 2;
      if (distance < least && isInside(x, y)) [best, least] = [{curve, index}, distance];
    }
  }
  return best;
}

function cellAt(cells, x, y) {
  const index = cells.left.findIndex(
    (left, i) => left <= x && x <= cells.right[i] && cells.bottom[i] <= y && y <= cells.top[i],
  );
  return index < 0 ? null : {index};
}

function positionOf(figure, {curve, index}) {
  if (curve) return [curve.x[index], curve.y[index]];
  const {left, right, bottom, top} = figure.cells;
  return [(left[index] + right[index]) / 2, (bottom[index] + top[index]) / 2];
}

function describePoint(figure, {curve, index}) {
  const {kind, x, y, cells} = figure;
  if (kind === "histogram") {
    return [`${cells.top[index]} from ${digits(cells.left[index])} to ${onAxis(cells.right[index], x)}`];
  }
  if (kind === "map") {
    const named = (axis, values) => `${axis.name} ${onAxis(values[index], axis)}`;
    return [named(figure.colour, cells.value), named(x, cells.x), named(y, cells.y)];
  }
  if (kind !== "plot") return [curveName(curve), ...describeComplex(kind, curve, index)].filter(Boolean);
  const band = curve.low ? ` (${digits(curve.low[index])} to ${digits(curve.high[index])})` : "";
  const where = onAxis(curve.x[index], x, digitsAt(curve.x, index));
  return [curveName(curve), where, onAxis(curve.y[index], y, 5) + band].filter(Boolean);
}

const ohms = (r, x) => `${digits(r)} ${x < 0 ? "−" : "+"} j${digits(Math.abs(x))} Ω`;

function describeComplex(kind, curve, index) {
  const re = curve.x[index], im = curve.y[index], size = Math.hypot(re, im), f = curve.f?.[index];
  const angle = digits((Math.atan2(im, re) * 180) / Math.PI);
  const lines = [
    curve.f && prefixed(f, "Hz", digitsAt(curve.f, index)),
    `${digits(size)} ∠ ${angle}° (${digits(20 * Math.log10(size))} dB)`,
  ];
  if (kind !== "smith" || !curve.z0) return lines;
  const [r, x] = impedanceOf(re, im).map((part) => part * curve.z0), omega = 2 * Math.PI * f;
  if (!Number.isFinite(r)) return [...lines, "open"];
  const isReactive = f > 0 && Math.abs(x) > 1e-6 * curve.z0;
  const part = !isReactive ? "" : ` (${x > 0 ? prefixed(x / omega, "H") : prefixed(-1 / (omega * x), "F")})`;
  return [...lines, ohms(r, x) + part];
}

// How far a marker is from the first, as on an analyser.
function describeDifference(figure, first, other) {
  if (!first.curve || !other.curve || figure.x?.time || figure.x?.names) return [];
  const [from, to] = [first, other].map((point) => positionOf(figure, point));
  if (figure.kind === "plot") return [`Δ ${onAxis(to[0] - from[0], figure.x)}, ${onAxis(to[1] - from[1], figure.y)}`];
  const apart = other.curve.f?.[other.index] - first.curve.f?.[first.index];
  const parts = [Number.isFinite(apart) && prefixed(apart, "Hz"), `${digits(Math.hypot(to[0] - from[0], to[1] - from[1]))} apart`];
  if (figure.kind === "smith" && first.curve.z0 && other.curve.z0) {
    const [before, after] = [impedanceOf(...from), impedanceOf(...to)];
    const [r, x] = [0, 1].map((i) => after[i] * other.curve.z0 - before[i] * first.curve.z0);
    if (Number.isFinite(r + x)) parts.push(ohms(r, x));
  }
  return [`Δ ${parts.filter(Boolean).join(", ")}`];
}
