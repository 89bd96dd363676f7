"use strict";
// Names from the model reach the page through textContent only.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const looks = new Map(data.looks.map(([label, colour, hatched]) => [label, { colour, hatched }]));
const [plot, tip] = [byId("plot"), byId("tip")];
const box = { left: 80, right: 880, top: 15, bottom: 330, width: 900 };
const MOST_BANDS = 9;
const end = data.time[data.time.length - 1];
const x = (time) => box.left + ((box.right - box.left) * time) / end;
const short = (value) => (Number.isFinite(value) ? String(Number(value.toPrecision(4))) : "empty");
const withUnit = (name, unit) => (unit ? `${name} (${unit})` : name);
let bands = [];

function draw(parent, tag, attributes, text) {
  const element = document.createElementNS(plot.namespaceURI, tag);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

function paint(parent, tag, attributes, label) {
  const look = looks.get(label) || { colour: "#CCCCCC" };
  draw(parent, tag, { ...attributes, fill: look.colour, class: "band" });
  if (look.hatched) draw(parent, tag, { ...attributes, fill: "url(#hatch)" });
}

function ticks(top) {
  const unit = 10 ** Math.floor(Math.log10(top / 4));
  const step = unit * [1, 2, 5, 10].find((n) => top / (n * unit) <= 7);
  return Array.from({ length: Math.floor(top / step + 1e-9) + 1 }, (_, i) => i * step);
}

const total = (series) => data.time.map((_, i) => series.reduce((sum, [, v]) => sum + v[i], 0));
const currentPool = () => data.pools[byId("species").selectedIndex];

function chosenBands() {
  const all = currentPool().sources;
  const index = byId("source").selectedIndex;
  const peak = ([, values]) => Math.max(...values);
  const main = [...all].sort((a, b) => peak(b) - peak(a)).slice(0, MOST_BANDS);
  const rest = all.filter((each) => !main.includes(each));
  let series = all.filter((each) => main.includes(each));
  if (rest.length) series.push([`${rest.length} others`, total(rest)]);
  if (index > 0) series = [all[index - 1]];
  if (byId("measure").value === "amount") return series;
  const whole = total(all);
  const floor = 1e-9 * Math.max(...whole);
  return series.map(([label, v]) => [label, v.map((n, i) => (whole[i] > floor ? n / whole[i] : NaN))]);
}

function drawAxes(y, top) {
  for (const value of ticks(top)) {
    draw(plot, "line", { x1: box.left, x2: box.right, y1: y(value), y2: y(value), stroke: "#e4e4e4" });
    const text = value && (value < 1e-3 || value >= 1e6) ? value.toExponential(1) : short(value);
    draw(plot, "text", { x: box.left - 8, y: y(value) + 4, "text-anchor": "end" }, text);
  }
  for (const time of ticks(end)) {
    draw(plot, "text", { x: x(time), y: box.bottom + 20, "text-anchor": "middle" }, short(time));
  }
  const measure = byId("measure").value;
  const name = withUnit(measure, measure === "amount" ? currentPool().unit : "");
  draw(plot, "text", { x: 480, y: 372, "text-anchor": "middle" }, withUnit("time", data.timeUnit));
  draw(plot, "text", { transform: "translate(14 172) rotate(-90)", "text-anchor": "middle" }, name);
}

function redraw() {
  bands = chosenBands();
  plot.replaceChildren();
  byId("legend").replaceChildren();
  const hatch = { id: "hatch", width: 6, height: 6, patternUnits: "userSpaceOnUse" };
  draw(draw(plot, "pattern", hatch), "path", { d: "M0 6L6 0", stroke: "white" });
  const top = Math.max(...total(bands).filter(Number.isFinite), 0) * 1.03 || 1;
  const y = (value) => box.bottom - ((box.bottom - box.top) * value) / top;
  drawAxes(y, top);
  let below = data.time.map(() => 0);
  for (const [label, values] of bands) {
    const above = below.map((level, i) => level + (values[i] || 0));
    const edge = (levels) => levels.map((level, i) => `${x(data.time[i])},${y(level)}`);
    paint(plot, "polygon", { points: [...edge(above), ...edge(below).reverse()].join(" ") }, label);
    below = above;
    const item = byId("legend").appendChild(document.createElement("li"));
    paint(draw(item, "svg", { viewBox: "0 0 12 12" }), "rect", { width: 12, height: 12 }, label);
    item.append(label);
  }
  draw(plot, "line", { id: "cursor", y1: box.top, y2: box.bottom, stroke: "#333", visibility: "hidden" });
}

function hover(event) {
  const frame = plot.getBoundingClientRect();
  const at = ((event.clientX - frame.left) * box.width) / frame.width;
  const gaps = data.time.map((time) => Math.abs(x(time) - at));
  const i = gaps.indexOf(Math.min(...gaps));
  const rows = bands.map(([label, values]) => `${label}: ${short(values[i])}`).reverse();
  tip.textContent = [`time ${short(data.time[i])} ${data.timeUnit}`, ...rows].join("\n");
  tip.hidden = false;
  const place = (100 * x(data.time[i])) / box.width;
  tip.style.left = place < 55 ? `${place + 1.5}%` : "";
  tip.style.right = place < 55 ? "" : `${101.5 - place}%`;
  const cursor = { x1: x(data.time[i]), x2: x(data.time[i]), visibility: "visible" };
  for (const [key, value] of Object.entries(cursor)) byId("cursor").setAttribute(key, value);
}

function pickSpecies() {
  const kept = byId("source").value;
  const labels = ["all sources", ...currentPool().sources.map(([label]) => label)];
  byId("source").replaceChildren(...labels.map((label) => new Option(label)));
  byId("source").selectedIndex = Math.max(labels.indexOf(kept), 0);
  redraw();
}

if (data.pools.length) {
  for (const pool of data.pools) {
    const label = pool.name ? `${pool.species}: ${pool.name}` : pool.species;
    const shared = data.pools.some((other) => other !== pool && other.species === pool.species);
    byId("species").add(new Option(shared ? `${label} (as ${pool.moiety})` : label));
  }
  byId("species").selectedIndex = data.first;
  byId("species").onchange = pickSpecies;
  byId("source").onchange = byId("measure").onchange = redraw;
  plot.onpointermove = hover;
  plot.onpointerleave = () => {
    tip.hidden = true;
    byId("cursor").setAttribute("visibility", "hidden");
  };
  pickSpecies();
}
