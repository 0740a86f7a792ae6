// Colour scales, and the colouring of a site map by a quantity.

const RAMP = ["#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30", "#fde725"];

const shareOf = (value, [low, high]) => (high > low ? Math.max(0, Math.min(1, (value - low) / (high - low))) : 0.5);

function rampColour(value, range) {
  if (!Number.isFinite(value)) return "#eceff3";
  const place = shareOf(value, range) * (RAMP.length - 1), stop = Math.min(Math.floor(place), RAMP.length - 2);
  const channel = (colour, i) => parseInt(colour.slice(1 + 2 * i, 3 + 2 * i), 16);
  const mixed = (i) => channel(RAMP[stop], i) * (stop + 1 - place) + channel(RAMP[stop + 1], i) * (place - stop);
  return `rgb(${[0, 1, 2].map((i) => Math.round(mixed(i)))})`;
}

function colourKey([low, high], {name, unit}) {
  if (low > high) return element("div", "scale", `${name}: no values`);
  const bar = element("i");
  bar.style.background = `linear-gradient(to right, ${RAMP})`;
  return element("div", "scale", `${name}  ${digits(low)}`, bar, `${digits(high)} ${unit}`);
}

function offerColouring(host) {
  const quantities = JSON.parse(host.querySelector("script")?.textContent ?? "[]");
  if (!quantities.length) return;
  const dies = [...host.querySelectorAll(".die")], scale = element("div");
  const titles = dies.map((die) => die.querySelector("title").textContent);
  const colour = (choice) => {
    const quantity = quantities[choice], range = quantity && extent([quantity.values]);
    dies.forEach((die, i) => {
      const value = quantity?.values[i] ?? NaN;
      die.querySelector("rect").style.fill = quantity ? rampColour(value, range) : "";
      die.style.fill = !quantity ? "" : shareOf(value, range) < 0.55 ? "white" : INK;
      die.querySelector("title").textContent = titles[i] + (quantity ? `, ${onAxis(value, quantity)}` : "");
    });
    host.classList.toggle("by-value", Boolean(quantity));
    scale.replaceChildren(...(quantity ? [colourKey(range, {...quantity, name: ""})] : []));
  };
  const choices = [["", "verdict"], ...quantities.map(({name}, i) => [i, name])];
  host.append(scale, element("div", "selectors", selector("Colour by", choices, colour)[0]));
}
