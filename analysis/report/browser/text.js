// Numbers as texts, and elements. A user's text only ever becomes a text node.

function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function button(className, title, action, ...children) {
  const made = element("button", className, ...children);
  Object.assign(made, {type: "button", title, onclick: action});
  return made;
}

function selector(name, choices, action) {
  const select = element("select", "", ...choices.map(([value, text]) => new Option(text, value)));
  select.onchange = () => action(select.value);
  return [element("label", "", element("span", "", name), select), select];
}

function digits(value, count = 4) {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "–" : value > 0 ? "∞" : "−∞";
  const rounded = Number(value.toPrecision(count)), size = Math.abs(rounded);
  return (size && (size < 1e-4 || size >= 1e7) ? rounded.toExponential() : String(rounded)).replace("-", "−");
}

function prefixed(value, unit, count = 4) {
  const step = Math.max(-5, Math.min(4, Math.floor(Math.log10(Math.abs(value) || 1) / 3 + 1e-7)));
  return `${digits(value / 1000 ** step, count)} ${"fpnµm kMGT"[step + 5].trim()}${unit}`;
}

// Enough digits to tell a point from its neighbours.
function digitsAt(values, index) {
  const step = Math.abs(values[index] - values[index ? index - 1 : 1]);
  const needed = Math.ceil(Math.log10(Math.abs(values[index]) / step)) + 1;
  return Number.isFinite(needed) ? Math.max(5, Math.min(needed, 13)) : 5;
}

function onAxis(value, axis, count) {
  if (axis.time) return `${new Date(value).toISOString().slice(0, 16).replace("T", " ")} UTC`;
  return axis.names ? axis.names[value] : `${digits(value, count)} ${axis.unit}`.trim();
}

function bytesOf(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

function extent(arrays) {
  let low = Infinity, high = -Infinity;
  for (const values of arrays) {
    for (const value of values ?? []) {
      if (!Number.isFinite(value)) continue;
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  return [low, high];
}
