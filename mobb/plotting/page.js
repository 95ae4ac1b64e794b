// What the controls do.
function draw() {
  drawLegend();
  drawParallel();
  return drawPoints();
}

function pick(point) {
  if (point === undefined || point === picked) return;
  picked = point;
  describePick();
  setTimeout(draw); // redrawing inside Plotly's click handler would fire it again
}

function isWithin(valueOf) {
  return ranges.every(([low, high], k) => (low ?? -Infinity) <= valueOf(k) && valueOf(k) <= (high ?? Infinity));
}

function showRanges() {
  inputs.forEach((pair, k) => pair.forEach((input, side) => (input.value = ranges[k][side] ?? "")));
}

function filter() {
  shown = all.filter((i) => isWithin((k) => values[k][i]) && (lassoed?.has(i) ?? true));
  history.replaceState({ ranges, stamp }, "");
  describeMix();
  if (!shown.includes(picked)) picked = null;
  const notes = [`${shown.length} of ${total} points`, data.status, lassoed && "within a lasso"];
  byId("count").textContent = notes.filter(Boolean).join(", ");
  describePick();
  showRanges();
  return draw();
}

// A range whose ends cross is turned round, but its boxes only once both are left, since the user may be midway.
const inputs = data.objectives.map((name, k) => {
  const style = `order: ${inOrder.indexOf(k)}`;
  Object.assign(byId("ranges").appendChild(document.createElement("span")), { textContent: name, style });
  return ["from", "to"].map((word, side) => {
    const input = byId("ranges").appendChild(document.createElement("input"));
    Object.assign(input, { style, type: "number", step: "any", autocomplete: "off", id: `${word}-${k}`, ariaLabel: `${name} ${word}` });
    input.placeholder = total ? short(extents[k][side]) : "";
    input.onchange = () => {
      const typed = inputs[k].map((each) => (each.value === "" ? null : Number(each.value)));
      ranges[k] = typed.includes(null) ? typed : typed.toSorted((a, b) => a - b);
      filter();
      inputs[k].forEach((each, i) => (each.value = typed[i] ?? ""));
    };
    input.onblur = (event) => inputs[k].includes(event.relatedTarget) || showRanges();
    return input;
  });
});

// A box becomes two ranges. No range can stand for a lasso, so that keeps its points.
function selected(event) {
  if (event?.lassoPoints) {
    lassoed = new Set(event.points.map((each) => each.customdata));
  } else if (event?.range) {
    for (const [name, ends] of Object.entries(event.range)) {
      const k = pairs[Number(name.slice(1) || 1) - 1][name[0] === "x" ? 0 : 1];
      const [low, high] = ends.toSorted((a, b) => a - b);
      const step = 10 ** Math.floor(Math.log10((high - low) / 200 || 1));
      const [from, to] = [low, high].map((end) => Number((Math.round(end / step) * step).toPrecision(15)));
      ranges[k] = [Math.max(from, ranges[k][0] ?? from), Math.min(to, ranges[k][1] ?? to)].sort((a, b) => a - b);
    }
  } else return;
  setTimeout(filter);
}

// In 3D, Plotly reports a click as soon as a button is down over a point, also while the view is turned.
function pickInSpace() {
  let [hovered, pressed] = [undefined, null];
  byId("space").on("plotly_hover", (event) => (hovered = event.points[0].customdata));
  byId("space").on("plotly_unhover", () => (hovered = undefined));
  byId("space").addEventListener("pointerdown", (event) => (pressed = event.target.tagName === "CANVAS" ? event : null), true);
  const isStill = (event) => pressed && Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) < SNAP;
  addEventListener("pointermove", (event) => (pressed = isStill(event) ? pressed : null), true);
  addEventListener("pointerup", (event) => {
    if (isStill(event)) pick(hovered);
    pressed = null;
  }, true);
}

function step(by) {
  const at = picked === null ? (by > 0 ? -1 : 0) : shown.indexOf(picked);
  pick(shown[(at + by + shown.length) % shown.length]);
}

// Back and Reload bring the ranges again, unless the file now holds another front.
const stamp = JSON.stringify([data.objectives, total, extents]);
if (history.state?.stamp === stamp) ranges = history.state.ranges;
addEventListener("pageshow", () => setTimeout(showRanges));

document.title = byId("title").textContent = data.title;
byId("space").hidden = isCurve;
document.querySelector("main").className = isCurve ? "curve" : drawn.length > 4 ? "many" : "";
const constant = objectives.filter((k) => !drawn.includes(k)).map((k) => `${data.names[k]} is ${short(values[k][0])}`);
byId("constant").textContent = constant.length ? `At every point, ${constant.join(", ")}.` : "";
describeDoubt();
for (const k of drawn) byId("colour").add(new Option(data.objectives[k], k, false, k === coloured));
if (data.designs) {
  byId("colour").add(new Option("design", "design", false, coloured === "design"));
  byId("highlighting").hidden = false;
  for (const design of [...new Set(data.designs)].sort((a, b) => a - b)) byId("design").add(new Option(`design ${design}`, design));
}
byId("colour").autocomplete = byId("design").autocomplete = "off";
byId("colour").onchange = ({ target }) => {
  coloured = target.value === "design" ? "design" : Number(target.value);
  draw();
};
byId("design").onchange = ({ target }) => {
  highlighted = target.value === "" ? null : Number(target.value);
  draw();
};
byId("compare").onclick = () => {
  kept = kept === null ? picked : null;
  describePick();
  draw();
};
byId("download-points").onclick = () => download(shown, "points");
byId("download-solution").onclick = () => download([picked], `point ${picked}`);
byId("previous").onclick = () => step(-1);
byId("next").onclick = () => step(1);
byId("reset").onclick = () => {
  [ranges, lassoed] = [values.map(() => [null, null]), null];
  filter();
};
filter().then(() => {
  byId("pairs").on("plotly_click", (event) => pick(event.points[0].customdata));
  byId("pairs").on("plotly_selected", selected);
  if (!isCurve) pickInSpace();
  addEventListener("resize", draw);
  document.body.dataset.ready = "true";
});
