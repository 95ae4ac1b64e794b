// Parallel coordinates: a line for each point on a canvas, under an axis for each objective that takes drags.
const MOST_LINES = 600;
const TOP = 62, BOTTOM = 26, GRIP = 18; // pixels: around the axes, and beside and beyond one for a drag
const SNAP = 4; // pixels; a drag that comes this near to an end leaves that end open, and a shorter one is a click
const frame = byId("parallel");
const [canvas, svg] = frame.children;

const axisLength = () => frame.clientHeight - TOP - BOTTOM;
const axisPlace = (i) => (frame.clientWidth * (i + 0.5)) / drawn.length;
const axisEnds = (k) => (total && varies(k) ? extents[k] : padded(k));

function heightOf(k, value) {
  const [low, high] = axisEnds(k);
  return TOP + axisLength() * Math.min(Math.max((high - value) / (high - low), 0), 1);
}

// As round a number as the pixel allows, so that the box shows just what is applied.
function valueAt(k, height) {
  if (height <= TOP + SNAP || height >= TOP + axisLength() - SNAP) return null;
  const [low, high] = axisEnds(k);
  const pixel = (high - low) / axisLength();
  const step = Math.max(10 ** Math.round(Math.log10(pixel)), values[k].every(Number.isInteger) ? 1 : 0);
  return Number((Math.round((high - (height - TOP) * pixel) / step) * step).toPrecision(15));
}

function add(parent, tag, attributes, text = "") {
  const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

function ticks(k) {
  const [low, high] = axisEnds(k);
  const rough = (high - low) / Math.max(axisLength() / 70, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(power * [1, 2, 5, 10].find((factor) => factor * power >= rough), values[k].every(Number.isInteger) ? 1 : 0);
  const round = Array.from({ length: 12 }, (_, i) => (Math.ceil(low / step) + i) * step);
  return round.filter((value) => Math.abs(heightOf(k, value) - TOP - axisLength() / 2) < axisLength() / 2 - 10);
}

function drawAxis(k, i) {
  const [x, room, length] = [axisPlace(i), frame.clientWidth / drawn.length, axisLength()];
  const group = add(svg, "g", { class: "axis-brush", "data-objective": k });
  const name = add(group, "foreignObject", { x: x - room / 2 + 2, y: 0, width: room - 4, height: TOP - GRIP - 2 });
  Object.assign(name.appendChild(document.createElement("div")), { className: "name", textContent: data.objectives[k] });
  add(group, "line", { x1: x, x2: x, y1: TOP, y2: TOP + length, stroke: "#556170" });
  const range = add(group, "rect", { class: "range", x: x - 6, width: 12 });
  const span = (a, b) => Object.entries({ y: Math.min(a, b), height: Math.abs(a - b) }).forEach((pair) => range.setAttribute(...pair));
  if (ranges[k].some((end) => end !== null)) span(heightOf(k, ranges[k][0] ?? -Infinity), heightOf(k, ranges[k][1] ?? Infinity));
  for (const value of ticks(k)) add(group, "text", { class: "tick", x: x - 9, y: heightOf(k, value) + 4 }, short(value));
  axisEnds(k).forEach((end, side) => add(group, "text", { x, y: side ? TOP - 6 : TOP + length + 16 }, short(end)));
  const grip = add(group, "rect", { class: "background", x: x - GRIP, y: TOP - GRIP, width: 2 * GRIP, height: length + 2 * GRIP });
  const heightAt = (event) => Math.min(Math.max(event.clientY - frame.getBoundingClientRect().top, TOP), TOP + length);
  grip.onpointerdown = (down) => {
    const first = heightAt(down);
    grip.setPointerCapture(down.pointerId);
    grip.onpointermove = (move) => span(first, heightAt(move));
    grip.onpointercancel = drawParallel;
    grip.onpointerup = (up) => {
      const [top, bottom] = [first, heightAt(up)].sort((a, b) => a - b);
      ranges[k] = bottom - top < SNAP ? [null, null] : [valueAt(k, bottom), valueAt(k, top)];
      filter();
    };
  };
}

function drawParallel() {
  const corners = (point) => drawn.map((k, i) => [axisPlace(i), heightOf(k, values[k][point])]);
  Object.assign(canvas, { width: frame.clientWidth * devicePixelRatio, height: frame.clientHeight * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const [lines, isShown] = [sample(shown, MOST_LINES), new Set(shown)];
  const others = sample(all.filter((point) => !isShown.has(point)), MOST_LINES / 2);
  for (const [colour, points] of [["#eef0f4", others], ...byColour(lines)]) {
    pen.strokeStyle = colour;
    for (const point of points) {
      pen.beginPath();
      for (const [x, y] of corners(point)) pen.lineTo(x, y);
      pen.stroke();
    }
  }
  frame.dataset.lines = lines.length;
  svg.replaceChildren();
  for (const [name, point] of Object.entries({ kept, picked })) {
    if (point !== null) add(svg, "polyline", { class: name, points: corners(point).join(" ") });
  }
  drawn.forEach(drawAxis);
}
