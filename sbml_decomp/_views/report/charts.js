// The charts that Plotly draws.
const FONT = { family: "system-ui, sans-serif", size: 13, color: "#222" };
const isNarrow = () => window.innerWidth < 640;

function plot(name, traces, layout, rows) {
  const figure = byId(`${name}-figure`);
  const config = { displayModeBar: false, responsive: true };
  Plotly.react(figure, traces, { font: FONT, showlegend: false, dragmode: false, ...layout }, config);
  byId(`${name}-csv`).onclick = () => downloadRows(name, rows);
  byId(`${name}-svg`).onclick = async () => {
    const whole = { data: traces, layout: { ...layout, font: FONT, showlegend: true } };
    const address = await Plotly.toImage(whole, { format: "svg", width: 900, height: 480 });
    download(`${name}.svg`, decodeURIComponent(address.slice(address.indexOf(",") + 1)), "image/svg+xml");
  };
}

function overTime(name, time, parts, colourOf, quantity, isStacked = true) {
  const traces = parts.map(({ id, text, values }) => ({
    x: time,
    y: values,
    name: plain(cut(text, isNarrow() ? 26 : 44)),
    mode: "lines",
    line: { color: colourOf(id), width: isStacked ? 0 : 2 },
    ...(isStacked && { stackgroup: "all", fillcolor: colourOf(id) }),
  }));
  const axis = (title) => ({ title: { text: plain(title), standoff: 8 }, automargin: true, exponentformat: "e", hoverformat: ".4~g" });
  const layout = {
    margin: { l: 10, r: 10, t: 8, b: 10 },
    xaxis: axis(withUnit("time", data.timeUnit)),
    yaxis: { ...axis(quantity), rangemode: "tozero" },
    hovermode: "x unified",
    hoverlabel: { namelength: -1 },
  };
  const rows = time.map((t, i) => [t, ...parts.map((part) => part.values[i])]);
  plot(name, traces, layout, [["time", ...parts.map((part) => part.id)], ...rows]);
  legend(name, parts, colourOf);
}

const totalOf = (parts) => parts[0].values.map((_, i) => sum(parts.map((part) => part.values[i])));

// As many as there are colours, without those that are too thin to see.
function largest(parts) {
  const floor = 1e-3 * peak(totalOf(parts));
  const ranked = parts.filter((part) => peak(part.values) > floor && part.id !== "other places");
  const main = ranked.sort((a, b) => sum(b.values) - sum(a.values)).slice(0, data.palette.length);
  const rest = parts.filter((part) => !main.includes(part));
  const others = rest.length ? [{ id: "others", text: "others", values: totalOf(rest) }] : [];
  return [...parts.filter((part) => main.includes(part)), ...others.filter((each) => peak(each.values) > floor)];
}

function asFractions(parts, whole) {
  const floor = 1e-9 * peak(whole);
  return parts.map((part) => ({ ...part, values: part.values.map((v, i) => (whole[i] > floor ? v / whole[i] : null)) }));
}

function showOrigins({ time, pools }) {
  function draw() {
    const pool = chosen("species", pools);
    const [one, isAmount] = [chosen("source", [null, ...pool.parts]), byId("measure").value === "amount"];
    const every = isAmount ? pool.parts : asFractions(pool.parts, totalOf(pool.parts));
    const parts = one ? every.filter((part) => part.id === one.id) : largest(every);
    const colourOf = colours(parts.map((part) => part.id), data.sources);
    overTime("origins", time, parts, colourOf, isAmount ? withUnit("amount", pool.unit) : "fraction");
  }
  function pick() {
    const texts = ["all sources", ...chosen("species", pools).parts.map((part) => part.text)];
    offer("source", texts, draw, Math.max(texts.indexOf(byId("source").value), 0));
    draw();
  }
  offer("species", pools.map((pool) => pool.choice), pick);
  offer("measure", ["amount", "fraction"], draw);
  pick();
}

function showSankey({ time, moieties }) {
  function draw() {
    const { sources: every, unit } = chosen("sankey-moiety", moieties);
    const sources = chosen("sankey-source", [every, ...every.map((source) => [source])]);
    const isAmount = byId("sankey-measure").value === "amount";
    const all = sources.flatMap((source) => {
      const whole = sum(source.parts.map((part) => part.values[now()]));
      const link = (place, amount) => ({ source, place, amount, share: amount / whole, size: isAmount ? amount : amount / whole });
      return whole > 0 ? source.parts.map((place) => link(place, place.values[now()])) : [];
    });
    const links = mergedSmall(all.filter((link) => link.size > 0));
    const ends = ["source", "place"].map((end) => [...new Map(links.map((link) => [link[end].id, link[end]])).values()]);
    const sizeOf = (side, { id }) => sum(links.filter((link) => link[side ? "place" : "source"].id === id).map((link) => link.size));
    ends.forEach((side, i) => side.sort((a, b) => sizeOf(i, b) - sizeOf(i, a)));
    const colourOf = colours(ends[0].map((source) => source.id), data.sources);
    const total = sum(links.map((link) => link.size));
    const label = (side) => (end) =>
      `${plain(cut(end.text, isNarrow() ? 22 : 48))}${isNarrow() && !side ? "<br>" : " "}<b>${percent(sizeOf(side, end) / total)}</b>`;
    const indexOf = (side, end) => side * ends[0].length + ends[side].findIndex((each) => each.id === end.id);
    const trace = {
      type: "sankey",
      arrangement: "fixed",
      textfont: { size: isNarrow() ? 11 : 13 },
      node: {
        label: ends.flatMap((side, i) => side.map(label(i))),
        customdata: ends.flat().map((end) => plain(end.text)),
        hovertemplate: "%{customdata}<extra></extra>",
        color: [...ends[0].map((source) => colourOf(source.id)), ...ends[1].map(() => "#666")],
        pad: 18,
        thickness: 12,
        line: { width: 0 },
      },
      link: {
        source: links.map((link) => indexOf(0, link.source)),
        target: links.map((link) => indexOf(1, link.place)),
        value: links.map((link) => link.size / total),
        color: links.map((link) => translucent(colourOf(link.source.id))),
        customdata: links.map(
          ({ source, place, amount, share }) =>
            `${percent(share)} of ${plain(source.text)}<br>${plain(place.text)}: ${short(amount)} ${plain(unit)}`,
        ),
        hovertemplate: "%{customdata}<extra></extra>",
      },
    };
    const rows = all.map(({ source, place, amount, share }) => [time[now()], source.id, place.id, amount, share]);
    plot("sankey", [trace], { margin: { l: 2, r: 2, t: 10, b: 14 } }, [["time", "source", "place", "amount", "fraction"], ...rows]);
  }
  const now = slider("sankey", time, draw);
  function pick() {
    const { sources, interest, exchanges } = chosen("sankey-moiety", moieties);
    const texts = ["all sources", ...(sources.length > 1 ? sources.map((source) => source.text) : [])];
    offer("sankey-source", texts, draw, exchanges && texts[1] ? 1 + sources.findIndex((source) => source.interest === interest) : 0);
    draw();
  }
  offer("sankey-moiety", moieties.map((moiety) => moiety.text), pick);
  offer("sankey-measure", ["amount", "each source alike"], draw);
  pick();
}

const translucent = (hex) => `rgba(${[1, 3, 5].map((i) => parseInt(hex.slice(i, i + 2), 16))},0.35)`;

// Ends that are too thin for a label become one.
function mergedSmall(links) {
  const total = sum(links.map((link) => link.size));
  const kept = (link, end, other) => {
    const size = sum(links.filter((each) => each[end].id === link[end].id).map((each) => each.size));
    return size > 0.004 * total ? link[end] : { id: other, text: other };
  };
  const merged = new Map();
  for (const link of links) {
    const [source, place] = [kept(link, "source", "other sources"), kept(link, "place", "other places")];
    const key = JSON.stringify([source.id, place.id]);
    const { size = 0, amount = 0 } = merged.get(key) || {};
    merged.set(key, { source, place, size: size + link.size, amount: amount + link.amount });
  }
  const found = [...merged.values()];
  const whole = (source) => sum(found.filter((link) => link.source.id === source.id).map((link) => link.amount));
  return found.filter((link) => link.size > 1e-5 * total).map((link) => ({ ...link, share: link.amount / whole(link.source) }));
}

function showCourse({ time, moieties }) {
  function draw() {
    const moiety = chosen("course-moiety", moieties);
    const parts = largest(chosen("course-source", moiety.sources).parts);
    const order = [...new Set(moiety.sources.flatMap((source) => source.parts.map((part) => part.id)))];
    overTime("course", time, parts, colours(parts.map((part) => part.id), order), withUnit("amount", moiety.unit));
  }
  function pick() {
    const { sources, interest } = chosen("course-moiety", moieties);
    offer("course-source", sources.map((source) => source.text), draw, sources.findIndex((source) => source.interest === interest));
    draw();
  }
  offer("course-moiety", moieties.map((moiety) => moiety.text), pick);
  pick();
}

function showAges({ time, moieties }) {
  function draw() {
    const { parts } = chosen("ages-moiety", moieties);
    const ids = parts.map((part) => part.id);
    overTime("ages", time, parts, colours(ids, ids), withUnit("mean age", data.timeUnit), false);
  }
  offer("ages-moiety", moieties.map((moiety) => moiety.text), draw);
  draw();
}

if (data.origins.pools.length) showOrigins(data.origins);
if (data.places) [showSankey, showCourse].forEach((show) => show(data.places));
if (data.ages?.moieties.length) showAges(data.ages);
