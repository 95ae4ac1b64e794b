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
const last = values.length - 1;
const colours = { colorscale: "Viridis", cmin: extents[last][0], cmax: extents[last][1] };
const dotSize = total > 5000 ? 3 : total > 500 ? 5 : 8;
const config = { responsive: true, displaylogo: false, showSendToCloud: false };

let brushes = values.map(() => null); // per objective, a list of [low, high]
let shown = all;
let picked = null;

function padded(k) {
  const [low, high] = extents[k];
  const margin = (high - low) * 0.04 || 1;
  return total ? [low - margin, high + margin] : [0, 1];
}

function axis(k) {
  return { title: { text: labels[k] }, range: padded(k), zeroline: false };
}

// The shown points, and the picked one on top of them.
function traces(view, type, size, extra) {
  return [shown, picked === null ? [] : [picked]].map((points, isPick) => ({
    type,
    mode: "markers",
    ...Object.fromEntries(view.map((k, i) => ["xyz"[i], points.map((point) => values[k][point])])),
    customdata: points,
    hoverinfo: "xyz".slice(0, view.length).split("").join("+"),
    marker: isPick
      ? { size: size + 8, color: "#e4372e", symbol: "diamond" }
      : { size, color: points.map((point) => values[last][point]), ...colours },
    ...extra,
  }));
}

// Every mix of the two ends of a segment is a solution too.
function segmentTrace() {
  const isShown = new Set(shown);
  const ends = data.segments.filter((pair) => pair.every((point) => isShown.has(point)));
  const along = (k) => ends.flatMap(([a, b]) => [values[k][a], values[k][b], null]);
  return { type: "scattergl", mode: "lines", x: along(0), y: along(1), line: { color: "#556170", width: 1.5 }, hoverinfo: "skip" };
}

function drawPoints() {
  const layout = { showlegend: false, hovermode: "closest", uirevision: "keep" };
  const columns = Math.min(3, pairs.length);
  const rows = Math.ceil(pairs.length / columns);
  const grid = { rows, columns, pattern: "independent", xgap: 0.25, ygap: 0.25 };
  const flat = { ...layout, grid, height: 340 * rows, margin: { t: 24, r: 24, b: 56, l: 72 } };
  const dots = pairs.flatMap(([a, b], i) => {
    const suffix = i ? i + 1 : "";
    Object.assign(flat, { [`xaxis${suffix}`]: axis(a), [`yaxis${suffix}`]: axis(b) });
    return traces([a, b], "scattergl", dotSize, { xaxis: `x${suffix}`, yaxis: `y${suffix}` });
  });
  if (data.segments.length) dots.unshift(segmentTrace());
  const drawn = [Plotly.react("pairs", dots, flat, config)];
  if (values.length > 2) {
    const camera = { eye: { x: 1.55, y: -1.55, z: 0.9 }, center: { x: 0, y: 0, z: -0.15 } };
    const scene = { xaxis: axis(0), yaxis: axis(1), zaxis: axis(2), aspectmode: "cube", camera };
    const space = { ...layout, scene, margin: { t: 0, r: 0, b: 0, l: 0 } };
    drawn.push(Plotly.react("space", traces([0, 1, 2], "scatter3d", dotSize / 2 + 0.5), space, config));
  }
  return Promise.all(drawn);
}

function drawParallel() {
  const dimensions = values.map((column, k) => ({
    label: labels[k],
    values: column,
    range: total && extents[k][0] < extents[k][1] ? extents[k] : padded(k),
    constraintrange: brushes[k] ? structuredClone(brushes[k]) : undefined,
  }));
  const trace = { type: "parcoords", dimensions, line: { color: values[last], ...colours } };
  return Plotly.react("parallel", [trace], { margin: { t: 64, r: 72, b: 24, l: 72 } }, config);
}

function fill(table, rows) {
  byId(table).replaceChildren();
  for (const cells of rows) {
    const row = byId(table).insertRow();
    for (const cell of cells) row.insertCell().textContent = cell;
  }
}

function describePick() {
  const has = picked !== null;
  const [begin, end] = has && picked + 1 < data.starts.length ? data.starts.slice(picked, picked + 2) : [0, 0];
  fill("point", has ? data.objectives.map((name, k) => [name, values[k][picked]]) : []);
  fill("solution", data.columns.slice(begin, end).map((j, i) => [data.variables[j], data.levels[begin + i]]));
  const rest = data.variables.length ? " Other variables are 0." : "";
  const design = has && data.designs ? `, of design ${data.designs[picked]}` : "";
  byId("hint").textContent = has ? `Point ${picked + 1}${design}.${rest}` : "Click a point to see its solution.";
}

function pick(point) {
  if (point === undefined || point === picked) return;
  picked = point;
  describePick();
  setTimeout(drawPoints); // redrawing inside Plotly's click handler would fire it again
}

function filter() {
  const within = (k, i) => brushes[k].some(([low, high]) => low <= values[k][i] && values[k][i] <= high);
  shown = all.filter((i) => brushes.every((brush, k) => !brush || within(k, i)));
  if (!shown.includes(picked)) picked = null;
  byId("count").textContent = `${shown.length} of ${total} points${data.status ? `, ${data.status}` : ""}`;
  describePick();
  return drawPoints();
}

const inputs = data.objectives.map((name, k) => {
  const group = byId("ranges").appendChild(document.createElement("fieldset"));
  group.appendChild(document.createElement("legend")).textContent = name;
  return ["from", "to"].map((word, side) => {
    const input = group.appendChild(document.createElement("input"));
    Object.assign(input, { type: "number", step: "any", id: `${word}-${k}`, ariaLabel: `${name} ${word}` });
    input.placeholder = total ? extents[k][side] : "";
    input.addEventListener("change", () => {
      const typed = inputs[k].map((each, i) => (each.value === "" ? padded(k)[i] : Number(each.value)));
      brushes[k] = inputs[k].some((each) => each.value !== "") ? [typed] : null;
      drawParallel();
      filter();
    });
    return input;
  });
});

function brushed([change]) {
  for (const [key, setting] of Object.entries(change)) {
    const match = /^dimensions\[(\d+)\]\.constraintrange$/.exec(key);
    if (!match) continue;
    const k = Number(match[1]);
    const ends = (setting ?? []).flat(2).filter((end) => end !== null && end !== undefined);
    brushes[k] = ends.length ? ends.flatMap((end, i) => (i % 2 ? [] : [[end, ends[i + 1]]])) : null;
    [ends[0], ends.at(-1)].forEach((end, side) => {
      inputs[k][side].value = end === undefined ? "" : Number(end.toPrecision(8));
    });
  }
  filter();
}

function step(by) {
  const at = picked === null ? (by > 0 ? -1 : 0) : shown.indexOf(picked);
  pick(shown[(at + by + shown.length) % shown.length]);
}

document.title = byId("title").textContent = data.title;
byId("space").hidden = values.length < 3;
if (values.length < 3) byId("parallel").style.gridColumn = "1 / -1";
byId("previous").onclick = () => step(-1);
byId("next").onclick = () => step(1);
byId("reset").onclick = () => {
  brushes = values.map(() => null);
  for (const input of inputs.flat()) input.value = "";
  drawParallel();
  filter();
};
Promise.all([drawParallel(), filter()]).then(() => {
  byId("parallel").on("plotly_restyle", brushed);
  for (const id of values.length > 2 ? ["pairs", "space"] : ["pairs"]) {
    byId(id).on("plotly_click", (event) => pick(event.points[0].customdata));
  }
  document.body.dataset.ready = "true";
});
