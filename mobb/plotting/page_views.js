// The flat plots and the 3D view, on Plotly.
const pairs = drawn.flatMap((a, i) => drawn.slice(i + 1).map((b) => [a, b]));
// Plotly reads some HTML in labels. Its 3D axes know a few tags and no entities, so there a tag is broken up.
const labels = data.objectives.map((name) => name.replace(/[&<>]/g, (c) => `&#${c.charCodeAt(0)};`));
const spaceLabels = data.objectives.map((name) => name.replaceAll("<", "<\u200b"));
const hovers = all.map((point) => {
  const lines = labels.map((label, k) => `${label}: ${short(values[k][point])}`);
  return [...lines, ...(data.designs ? [`design ${data.designs[point]}`] : [])].join("<br>");
});
const MOST_IN_SPACE = 2000;
const LEAST_PLOT_WIDTH = 280;
const dotSize = total > 5000 ? 3 : total > 500 ? 5 : 8;
// Plotly's default draws four times the screen's pixels, which is slow with no graphics card.
const config = { responsive: true, displaylogo: false, showSendToCloud: false, plotGlPixelRatio: Math.min(Math.max(devicePixelRatio, 1), 2) };

function axis(k, names = labels) {
  return { title: { text: names[k] }, range: padded(k), zeroline: false };
}

function groups(points) {
  const marked = (point, color, symbol) => ({ points: point === null ? [] : [point], grows: 1, marker: { color, symbol } });
  const plain = byColour(points).map(([color, own]) => ({ points: own, grows: 0, marker: { color } }));
  return [...plain, marked(kept, "#1d2733", "square"), marked(picked, "#e4372e", "diamond")].filter((group) => group.points.length);
}

function traces(grouped, view, type, size, extra) {
  return (grouped.length ? grouped : [{ points: [], grows: 0, marker: {} }]).map(({ points, grows, marker }) => ({
    type,
    mode: "markers",
    ...Object.fromEntries(view.map((k, i) => ["xyz"[i], Float64Array.from(points, (point) => values[k][point])])),
    customdata: points,
    text: points.map((point) => hovers[point]),
    hoverinfo: "text",
    hoverlabel: { bgcolor: "#ffffff", font: { color: "#1d2733" } },
    marker: { ...marker, size: size + grows * (type === "scatter3d" ? 4 : 8) },
    ...extra,
  }));
}

// Every mix of the two ends of a segment is a solution too.
function segmentTrace() {
  const isShown = new Set(shown);
  const ends = data.segments.filter((pair) => pair.every((point) => isShown.has(point)));
  const along = (k) => ends.flatMap(([a, b]) => [values[k][a], values[k][b], null]);
  return { type: "scattergl", mode: "lines", x: along(0), y: along(1), line: { color: "#9aa5b1", width: 1.5 }, hoverinfo: "skip" };
}

function drawPoints() {
  const layout = { showlegend: false, hovermode: "closest", uirevision: "keep" };
  const grouped = groups(shown);
  const columns = Math.max(Math.min(3, pairs.length, Math.floor(byId("pairs").clientWidth / LEAST_PLOT_WIDTH)), 1);
  const rows = Math.ceil(pairs.length / columns);
  const grid = { rows, columns, pattern: "independent", xgap: 0.25, ygap: 0.25 };
  const height = isCurve ? Math.max(420, innerHeight - 290) : 340 * rows;
  // A selection has become a filter by now, so Plotly need not keep it.
  const flat = { ...layout, grid, height, selections: [], selectionrevision: performance.now(), margin: { t: 24, r: 24, b: 56, l: 72 } };
  const dots = pairs.flatMap(([a, b], i) => {
    const suffix = i ? i + 1 : "";
    Object.assign(flat, { [`xaxis${suffix}`]: axis(a), [`yaxis${suffix}`]: axis(b) });
    return traces(grouped, [a, b], "scattergl", dotSize, { xaxis: `x${suffix}`, yaxis: `y${suffix}` });
  });
  if (data.segments.length) dots.unshift(segmentTrace());
  return Promise.all([Plotly.react("pairs", dots, flat, config), isCurve || drawSpace(layout)]);
}

function drawSpace(layout) {
  const camera = { eye: { x: 1.55, y: -1.55, z: 0.9 }, center: { x: 0, y: 0, z: -0.15 } };
  const [xaxis, yaxis, zaxis] = drawn.map((k) => axis(k, spaceLabels));
  const scene = { xaxis, yaxis, zaxis, aspectmode: "cube", camera };
  const dots = traces(groups(sample(shown, MOST_IN_SPACE)), drawn.slice(0, 3), "scatter3d", dotSize / 2 + 0.5);
  return Plotly.react("space", dots, { ...layout, scene, margin: { t: 0, r: 0, b: 0, l: 0 } }, config);
}

function drawLegend() {
  const views = shown.length > MOST_IN_SPACE && !isCurve ? "The lines and the 3D view show" : "The lines show";
  byId("sampled").textContent = shown.length > MOST_LINES ? `${views} a sample. The flat plots show every point.` : "";
  byId("shades").hidden = coloured === "design";
  if (coloured === "design") return;
  const sense = data.senses[coloured];
  const ends = sense === "min" ? extents[coloured].toReversed() : extents[coloured];
  [...byId("ends").children].forEach((end, i) => {
    end.textContent = total ? `${sense ? ["worst ", "best "][i] : ""}${short(ends[i])}` : "";
  });
}
