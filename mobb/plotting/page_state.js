// The data, what the user has chosen, and how a point looks.
"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { values } = data;
const total = values[0].length;
const all = values[0].map((_, i) => i);
const extents = values.map((column) => [
  column.reduce((a, b) => Math.min(a, b), Infinity),
  column.reduce((a, b) => Math.max(a, b), -Infinity),
]);
const varies = (k) => extents[k][1] - extents[k][0] > 1e-12 * Math.abs(extents[k][0]);
const objectives = values.map((_, k) => k);
const drawn = objectives.filter(varies).length > 1 ? objectives.filter(varies) : objectives;
const inOrder = [...drawn, ...objectives.filter((k) => !drawn.includes(k))]; // the constant ones last
const isCurve = drawn.length === 2;
const STOPS = ["#440154", "#3b528b", "#21918c", "#5ec962", "#d8c71a"];
const DESIGN_COLOURS = ["#1f77b4", "#ff9f1c", "#2ca02c", "#9467bd", "#17becf", "#8c564b", "#e377c2", "#bcbd22", "#0b3d91", "#00695c"];
const FADED = "#d5dae1";
const SHADES = 16;

let ranges = values.map(() => [null, null]); // per objective; null leaves that end open
let lassoed = null; // a set of points
let shown = all;
let picked = null;
let kept = null; // the point that the picked one is compared with
let coloured = new Set(data.designs).size > 1 && new Set(data.designs).size < total / 2 ? "design" : drawn.at(-1);
let highlighted = null; // a design

// Whole numbers in full, and others to seven digits.
function short(number, digits = 7) {
  const rounded = Number.isSafeInteger(number) ? number : Math.abs(number) >= 1e6 && Math.abs(number) < 1e15 ? Math.round(number) : Number(number.toPrecision(digits));
  return String(Math.abs(rounded) < 1e-4 && rounded ? Number(rounded.toPrecision(4)).toExponential() : rounded);
}

function padded(k) {
  const [low, high] = extents[k];
  const margin = (high - low) * 0.04 || 1;
  return total ? [low - margin, high + margin] : [0, 1];
}

function sample(points, most) {
  return points.length <= most ? points : Array.from({ length: most }, (_, i) => points[Math.floor((i * points.length) / most)]);
}

const shades = Array.from({ length: SHADES }, (_, step) => {
  const place = (4 * step) / (SHADES - 1);
  const at = Math.min(Math.floor(place), 3);
  const channel = (stop, i) => parseInt(STOPS[stop].slice(1 + 2 * i, 3 + 2 * i), 16);
  return `rgb(${[0, 1, 2].map((i) => Math.round(channel(at, i) + (place - at) * (channel(at + 1, i) - channel(at, i))))})`;
});

function colourOf(point) {
  if (highlighted !== null && data.designs[point] !== highlighted) return FADED;
  if (coloured === "design") return DESIGN_COLOURS[data.designs[point] % DESIGN_COLOURS.length];
  const [low, high] = extents[coloured];
  const share = (values[coloured][point] - low) / (high - low || 1);
  return shades[Math.round((data.senses[coloured] === "min" ? 1 - share : share) * (SHADES - 1))];
}

// The faded ones come first. A colour for each point would take many times as long to draw.
function byColour(points) {
  const grouped = new Map([[FADED, []]]);
  for (const point of points) {
    const colour = colourOf(point);
    if (!grouped.has(colour)) grouped.set(colour, []);
    grouped.get(colour).push(point);
  }
  return [...grouped].filter(([, own]) => own.length);
}
