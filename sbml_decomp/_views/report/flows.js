// The flow diagram. Its layout is fixed, and its colours and widths follow the slider.
function arrowHead([x, y], [fromX, fromY], width) {
  const [angle, size] = [Math.atan2(y - fromY, x - fromX), 6 + 1.2 * width];
  const corner = (turn) => [x - size * Math.cos(angle + turn), y - size * Math.sin(angle + turn)];
  return [[x, y], corner(0.45), corner(-0.45)].join(" ");
}

function showFlows({ time, moieties }) {
  const figure = byId("flows-figure");
  const tip = add(document.body, "div", { id: "tip", hidden: "" });

  function explain(element, lines) {
    element.onpointermove = element.onpointerdown = ({ clientX, clientY }) => {
      tip.textContent = lines.join("\n");
      tip.hidden = false;
      tip.style.left = `${Math.max(Math.min(clientX + 12, window.innerWidth - tip.offsetWidth - 4), 0)}px`;
      tip.style.top = `${clientY + 14}px`;
    };
    element.onpointerleave = ({ pointerType }) => (tip.hidden = pointerType === "mouse");
  }
  window.addEventListener("scroll", () => (tip.hidden = true), true);

  function drawEdge(svg, { ends, rates, curve }, { nodes, sources }, colourOf, top) {
    const group = add(svg, "g", { class: "edge" });
    const current = rates.map((each) => each[now()]);
    const main = current[1] > current[0] ? 1 : 0;
    const donor = nodes[ends[main]];
    const shares = donor.shares?.map((each) => each[now()]) || [];
    const id = donor.source ? donor.id : sources[shares.indexOf(peak(shares))]?.id;
    const isIdle = rates.length && !(current[main] > 1e-9 * top);
    const colour = isIdle ? "#DDD" : colourOf(id);
    const width = rates.length ? 1 + 5 * Math.min(current[main] / top, 1) ** 0.4 : 1.5;
    const d = `M${curve[0]}C${curve.slice(1).join(" ")}`;
    add(group, "path", { d, fill: "none", stroke: "#FFF", "stroke-opacity": 0, "stroke-width": 12 });
    add(group, "path", { d, fill: "none", stroke: colour, "stroke-width": width, "stroke-dasharray": rates.length ? "none" : "4 3" });
    add(group, "polygon", { points: arrowHead(curve.at(-1), curve.at(-2), width), fill: colour });
    if (rates[1]) add(group, "polygon", { points: arrowHead(curve[0], curve[1], width), fill: colour });
    const way = (i) => `${nodes[ends[i]].text} → ${nodes[ends[1 - i]].text}`;
    explain(group, rates.length ? current.map((rate, i) => `${way(i)}: rate ${short(rate)}`) : [way(0)]);
  }

  function drawNode(svg, node, { sources }, colourOf) {
    const [[x, y], [width, height]] = [node.at, node.size];
    const group = add(svg, "g", { class: "node", transform: `translate(${x - width / 2} ${y - height / 2})` });
    const look = node.amounts
      ? { fill: "#FAFAFA", stroke: "#555" }
      : { fill: "#FFF", rx: 9, stroke: node.source ? colourOf(node.id) : "#BBB", "stroke-width": node.source ? 2.5 : 1 };
    add(group, "rect", { width, height, ...look });
    node.lines.forEach((line, i) => add(group, "text", { x: width / 2, y: 15 + 14 * i, "text-anchor": "middle" }, line));
    const lines = [node.text === node.id ? node.id : `${node.text} (${node.id})`];
    if (node.amounts) lines.push(node.amounts[now()] ? `${short(node.amounts[now()])} ${node.unit}` : "empty");
    if (node.amounts?.[now()]) {
      add(group, "rect", { y: height - 10, width, height: 10, fill: data.grey });
      let left = 0;
      node.shares.forEach((each, i) => {
        const share = each[now()];
        if (!share) return;
        add(group, "rect", { class: "share", x: left * width, y: height - 10, width: share * width, height: 10, fill: colourOf(sources[i].id) });
        lines.push(`${percent(share)} ${sources[i].text}`);
        left += share;
      });
    }
    explain(group, lines);
  }

  function draw() {
    const moiety = chosen("flows-moiety", moieties);
    const [width, height] = moiety.size.map((side) => side + 12);
    const colourOf = colours(moiety.sources.map((source) => source.id), data.sources);
    const fitting = (figure.clientWidth - 2) / width;
    // Text below about 9 pixels cannot be read, so a wide diagram scrolls.
    const scale = byId("flows-zoom").value === "whole" ? Math.min(fitting, (0.78 * window.innerHeight) / height, 1.2) : Math.min(Math.max(fitting, 0.8), 1.2);
    const { scrollLeft, scrollTop } = figure;
    figure.replaceChildren();
    const frame = { viewBox: `-6 -6 ${width} ${height}`, width: width * scale, height: height * scale };
    const svg = add(figure, "svg", { ...frame, "font-size": 12, "font-family": "Arial, sans-serif", role: "img", "aria-label": "Flow diagram" });
    const top = peak(moiety.edges.flatMap((edge) => edge.rates.map((each) => each[now()]))) || 1;
    moiety.edges.forEach((edge) => drawEdge(svg, edge, moiety, colourOf, top));
    moiety.nodes.forEach((node) => drawNode(svg, node, moiety, colourOf));
    figure.scrollTo(scrollLeft, scrollTop);
    legend("flows", moiety.sources, colourOf);
    byId("flows-note").textContent = moiety.note;
    byId("flows-svg").onclick = () => download("flows.svg", new XMLSerializer().serializeToString(svg), "image/svg+xml");
    const rows = moiety.edges.flatMap(({ ends, rates }) =>
      rates.map((each, i) => [time[now()], moiety.nodes[ends[i]].id, moiety.nodes[ends[1 - i]].id, each[now()]]),
    );
    byId("flows-csv").onclick = () => downloadRows("flows", [["time", "from", "to", "rate"], ...rows]);
  }

  function centre() {
    draw();
    const [box, { size, nodes }] = [figure.firstChild.getBoundingClientRect(), chosen("flows-moiety", moieties)];
    const first = nodes.reduce((a, b) => (b.at[1] < a.at[1] ? b : a));
    figure.scrollTo((first.at[0] / size[0]) * box.width - figure.clientWidth / 2, 0);
  }

  const now = slider("flows", time, draw, moieties[0].busiest);
  offer("flows-moiety", moieties.map((moiety) => moiety.text), centre);
  offer("flows-zoom", ["readable", "whole"], centre);
  centre();
}

if (data.flows.moieties.length) showFlows(data.flows);
