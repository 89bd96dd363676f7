"use strict";
// The model's words reach the page through textContent, and Plotly through `plain`.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const sum = (values) => values.reduce((total, value) => total + (value || 0), 0);
const peak = (values) => values.reduce((top, value) => Math.max(top, value || 0), 0);
const short = (value) => String(Number(value.toPrecision(4)));
const percent = (share) => `${Number((100 * share).toPrecision(3))}%`;
const withUnit = (name, unit) => (unit ? `${name} (${unit})` : name);
const cut = (text, most) => (text.length > most ? `${text.slice(0, most >> 1)}…${text.slice(1 - (most >> 1))}` : text);

function add(parent, tag, attributes = {}, text = "") {
  const space = tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  const element = document.createElementNS(space, tag);
  set(element, attributes).textContent = text;
  return parent.appendChild(element);
}

function set(element, attributes) {
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return element;
}

// Each keeps the colour of its place in `order`, unless an earlier one in this figure has taken it.
function colours(ids, order) {
  const found = new Map();
  const free = new Set(data.palette);
  const known = order.filter((id) => ids.includes(id));
  for (const id of known) {
    const own = data.palette[order.indexOf(id) % data.palette.length];
    if (free.delete(own)) found.set(id, own);
  }
  for (const id of known.filter((each) => !found.has(each))) {
    const [next] = free;
    if (free.delete(next)) found.set(id, next);
  }
  return (id) => found.get(id) || data.grey;
}

function legend(name, items, colourOf) {
  const list = byId(`${name}-legend`);
  list.replaceChildren();
  for (const { id, text } of items) {
    const item = add(list, "li");
    add(item, "i").style.background = colourOf(id);
    item.append(text);
  }
}

// A list with one entry is no choice, and is hidden.
function offer(id, texts, onChange, first = 0) {
  const list = byId(id);
  list.replaceChildren(...texts.map((text) => new Option(text)));
  list.selectedIndex = first;
  list.parentElement.hidden = texts.length < 2;
  list.onchange = onChange;
}
const chosen = (id, items) => items[byId(id).selectedIndex];

function slider(name, times, onChange, first = times.length - 1) {
  const input = set(byId(`${name}-time`), { max: times.length - 1 });
  const show = () => (byId(`${name}-now`).textContent = `${short(times[input.value])} ${data.timeUnit}`);
  input.value = first;
  input.oninput = () => show() && onChange();
  show();
  return () => Number(input.value);
}

function download(name, text, type) {
  const link = set(document.createElement("a"), { download: name });
  link.href = URL.createObjectURL(new Blob([text], { type }));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// A spreadsheet would run text that starts like a formula.
function downloadRows(name, rows) {
  const isFormula = (text) => /^[=+\-@\t\r]/.test(text) && !Number.isFinite(Number(text));
  const cell = (value) =>
    typeof value === "string" ? `"${(isFormula(value) ? "'" : "") + value.replaceAll('"', '""')}"` : value ?? "";
  download(`${name}.csv`, rows.map((row) => `${row.map(cell).join(",")}\n`).join(""), "text/csv");
}

for (const button of document.querySelectorAll(".table-csv")) {
  const rows = () => [...button.parentElement.querySelectorAll("tr")];
  button.onclick = () =>
    downloadRows(button.dataset.name, rows().map((row) => [...row.cells].map((cell) => cell.textContent)));
}
byId("reading-toml").onclick = () => download("reading.toml", data.reading, "text/plain");
