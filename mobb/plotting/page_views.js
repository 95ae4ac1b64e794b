// The data, what the user has chosen, and the plots of that.
"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { values } = data;
const total = values[0].length;
const all = values[0].map((_, i) => i);
const pairs = values.flatMap((_, a) => values.map((_, b) => [a, b]).slice(a + 1));
// Plotly reads some HTML in labels. Everything else gets names through textContent.
const labels = data.objectives.map((name) => name.replace(/[&<>]/g, (c) => `&#${c.charCodeAt(0)};`));
const extents = values.map((column) => [
  column.reduce((a, b) => Math.min(a, b), Infinity),
  column.reduce((a, b) => Math.max(a, b), -Infinity),
]);
const hovers = all.map((point) => labels.map((label, k) => `${label}: ${values[k][point]}`).join("<br>"));
const isCurve = values.length === 2;
const colorscale = ["#440154", "#3b528b", "#21918c", "#5ec962", "#d8c71a"].map((colour, i) => [i / 4, colour]);
const SHADES = 16;
const MOST_LINES = 400; // with more, a browser with no graphics card takes over a second to filter
const MOST_IN_SPACE = 2000;
const dotSize = total > 5000 ? 3 : total > 500 ? 5 : 8;
// Plotly's default draws four times the screen's pixels, which is slow with no graphics card.
const config = { responsive: true, displaylogo: false, showSendToCloud: false, plotGlPixelRatio: Math.min(Math.max(devicePixelRatio, 1), 2) };

let brushes = values.map(() => null); // per objective, a list of [low, high]
let shown = all;
let picked = null;
let kept = null; // the point that the picked one is compared with
let coloured = values.length - 1;

function padded(k) {
  const [low, high] = extents[k];
  const margin = (high - low) * 0.04 || 1;
  return total ? [low - margin, high + margin] : [0, 1];
}

function sample(points, most) {
  return points.length <= most ? points : Array.from({ length: most }, (_, i) => points[Math.floor((i * points.length) / most)]);
}

function axis(k) {
  return { title: { text: labels[k] }, range: padded(k), zeroline: false };
}

// From 0 at the worst value of the coloured objective to 1 at its best.
function shade(point) {
  const [low, high] = extents[coloured];
  const share = (values[coloured][point] - low) / (high - low || 1);
  return data.senses[coloured] === "min" ? 1 - share : share;
}

function shadeColour(share) {
  const at = Math.min(Math.floor(share * 4), 3);
  const channel = (stop, i) => parseInt(colorscale[stop][1].slice(1 + 2 * i, 3 + 2 * i), 16);
  const mixed = [0, 1, 2].map((i) => Math.round(channel(at, i) + (share * 4 - at) * (channel(at + 1, i) - channel(at, i))));
  return `rgb(${mixed})`;
}

// The shown points by shade, then the marked ones. A colour for each point would take Plotly many times as long.
function groups(points) {
  const shades = Array.from({ length: SHADES }, (_, i) => ({ points: [], grows: 0, marker: { color: shadeColour(i / (SHADES - 1)) } }));
  for (const point of points) shades[Math.round(shade(point) * (SHADES - 1))].points.push(point);
  const marked = (point, color, symbol) => ({ points: point === null ? [] : [point], grows: 8, marker: { color, symbol } });
  return [...shades, marked(kept, "#1d2733", "square"), marked(picked, "#e4372e", "diamond")].filter((group) => group.points.length);
}

function traces(grouped, view, type, size, extra) {
  const drawn = grouped.length ? grouped : [{ points: [], grows: 0, marker: {} }];
  return drawn.map(({ points, grows, marker }) => ({
    type,
    mode: "markers",
    ...Object.fromEntries(view.map((k, i) => ["xyz"[i], Float64Array.from(points, (point) => values[k][point])])),
    customdata: points,
    text: points.map((point) => hovers[point]),
    hoverinfo: "text",
    hoverlabel: { bgcolor: "#ffffff", font: { color: "#1d2733" } },
    marker: { ...marker, size: size + grows },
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
  const columns = Math.min(3, pairs.length);
  const rows = Math.ceil(pairs.length / columns);
  const grid = { rows, columns, pattern: "independent", xgap: 0.25, ygap: 0.25 };
  const flat = { ...layout, grid, height: isCurve ? Math.max(420, innerHeight - 250) : 340 * rows, margin: { t: 24, r: 24, b: 56, l: 72 } };
  const dots = pairs.flatMap(([a, b], i) => {
    const suffix = i ? i + 1 : "";
    Object.assign(flat, { [`xaxis${suffix}`]: axis(a), [`yaxis${suffix}`]: axis(b) });
    return traces(grouped, [a, b], "scattergl", dotSize, { xaxis: `x${suffix}`, yaxis: `y${suffix}` });
  });
  if (data.segments.length) dots.unshift(segmentTrace());
  const drawn = [Plotly.react("pairs", dots, flat, config)];
  if (values.length > 2) {
    const camera = { eye: { x: 1.55, y: -1.55, z: 0.9 }, center: { x: 0, y: 0, z: -0.15 } };
    const scene = { xaxis: axis(0), yaxis: axis(1), zaxis: axis(2), aspectmode: "cube", camera };
    const space = { ...layout, scene, margin: { t: 0, r: 0, b: 0, l: 0 } };
    drawn.push(Plotly.react("space", traces(groups(sample(shown, MOST_IN_SPACE)), [0, 1, 2], "scatter3d", dotSize / 2 + 0.5), space, config));
  }
  return Promise.all(drawn);
}

function drawParallel() {
  const lines = [...new Set([...sample(all, MOST_LINES), ...sample(shown, MOST_LINES)])];
  const dimensions = values.map((column, k) => ({
    label: labels[k],
    values: lines.map((point) => column[point]),
    range: total && extents[k][0] < extents[k][1] ? extents[k] : padded(k),
    constraintrange: brushes[k] ? structuredClone(brushes[k]) : undefined,
  }));
  const trace = { type: "parcoords", dimensions, line: { color: lines.map(shade), colorscale, cmin: 0, cmax: 1 } };
  return Plotly.react("parallel", [trace], { margin: { t: 64, r: 72, b: 24, l: 72 } }, config);
}

function drawLegend() {
  const views = total > MOST_IN_SPACE && !isCurve ? "The lines and the 3D view show" : "The lines show";
  byId("sampled").textContent = total > MOST_LINES ? `${views} a sample. The flat plots show every point.` : "";
  const sense = data.senses[coloured];
  const ends = sense === "min" ? extents[coloured].toReversed() : extents[coloured];
  [...byId("ends").children].forEach((end, i) => {
    end.textContent = total ? `${sense ? ["worst ", "best "][i] : ""}${Number(ends[i].toPrecision(Number.isInteger(ends[i]) ? 17 : 7))}` : "";
  });
}
