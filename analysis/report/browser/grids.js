// The grids of Smith and polar charts, as paths and labels. They are made anew for each zoom.

const steps = (count, at) => Array.from({length: count + 1}, (_, i) => at(i / count));

function circle(x, y, radius) {
  return steps(360, (t) => [x + radius * Math.cos(2 * Math.PI * t), y + radius * Math.sin(2 * Math.PI * t)]);
}

function reflectionOf(r, x) {
  const size = (r + 1) ** 2 + x * x;
  return [(r * r + x * x - 1) / size, (2 * x) / size];
}

function impedanceOf(re, im) {
  const size = (1 - re) ** 2 + im * im;
  return [(1 - re * re - im * im) / size, (2 * im) / size];
}

function roundStep(span) {
  const power = 10 ** Math.floor(Math.log10(span));
  return power * [1, 2, 2.5, 5, 10].find((factor) => factor * power >= span * 0.999);
}

// Labels are in ohms, or normalised where the traces have no one reference.
function smithGrid(z0, [left, right, bottom, top]) {
  const scale = z0 ?? 1, isClose = right - left < 1;
  let resistances = [0.2, 0.5, 1, 2, 5], reactances = resistances.flatMap((x) => [x, -x]);
  let [labelR, labelX] = [0, 0];
  const [x, y] = [(left + right) / 2, (bottom + top) / 2];
  if (isClose && Math.hypot(x, y) < 1) {
    const [r0, x0] = impedanceOf(x, y);
    const step = roundStep((scale * (right - left) * ((r0 + 1) ** 2 + x0 * x0)) / 12) / scale;
    const around = (centre) => steps(16, (t) => (Math.round(centre / step) + 16 * t - 8) * step);
    [resistances, reactances] = [around(r0).filter((r) => r > 0), around(x0).filter((value) => value)];
    [labelR, labelX] = [resistances[resistances.length - 9] ?? 0, Math.round(x0 / step) * step];
  }
  const paths = [[[-1, 0], [1, 0]]], labels = [];
  for (const r of resistances) {
    paths.push(circle(r / (1 + r), 0, 1 / (1 + r)));
    labels.push([...reflectionOf(r, labelX), digits(r * scale) + (r === 1 && z0 ? " Ω" : "")]);
  }
  for (const reactance of reactances) {
    paths.push(steps(240, (t) => reflectionOf(Math.tan(t * 1.5707), reactance)));
    const [re, im] = reflectionOf(labelR, reactance), out = labelR ? 1 : 1.09;
    labels.push([re * out, im * out, `${reactance < 0 ? "−" : ""}j${digits(Math.abs(reactance) * scale)}`]);
  }
  return {paths, labels, rim: circle(0, 0, 1)};
}

function polarGrid(reach) {
  const step = roundStep(reach / 4), count = Math.ceil(reach / step - 1e-6), radius = step * count;
  const paths = [], labels = [];
  for (let ring = 1; ring <= count; ring++) {
    paths.push(circle(0, 0, ring * step));
    labels.push([0.26 * (ring - 0.1) * step, -0.97 * (ring - 0.1) * step, digits(ring * step)]);
  }
  for (let degrees = -150; degrees <= 180; degrees += 30) {
    const [x, y] = [Math.cos, Math.sin].map((part) => radius * part((degrees * Math.PI) / 180));
    paths.push([[0, 0], [x, y]]);
    labels.push([1.09 * x, 1.07 * y, `${digits(degrees)}°`]);
  }
  return {paths, labels, rim: circle(0, 0, radius), radius};
}
