// What the controls do.
function pick(point) {
  if (point === undefined || point === picked) return;
  picked = point;
  describePick();
  setTimeout(drawPoints); // redrawing inside Plotly's click handler would fire it again
}

function isWithin(valueOf) {
  return brushes.every((brush, k) => !brush || brush.some(([low, high]) => low <= valueOf(k) && valueOf(k) <= high));
}

function filter() {
  shown = all.filter((i) => isWithin((k) => values[k][i]));
  describeMix();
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
      filter();
      drawParallel();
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
document.querySelector("main").classList.toggle("curve", isCurve);
data.objectives.forEach((name, k) => byId("colour").add(new Option(name, k, false, k === coloured)));
byId("colour").onchange = () => {
  coloured = Number(byId("colour").value);
  drawLegend();
  drawParallel();
  drawPoints();
};
byId("compare").onclick = () => {
  kept = kept === null ? picked : null;
  describePick();
  drawPoints();
};
byId("download-points").onclick = () => download(shown, "points");
byId("download-solution").onclick = () => download([picked], `point ${picked}`);
drawLegend();
byId("previous").onclick = () => step(-1);
byId("next").onclick = () => step(1);
byId("reset").onclick = () => {
  brushes = values.map(() => null);
  for (const input of inputs.flat()) input.value = "";
  filter();
  drawParallel();
};
Promise.all([drawParallel(), filter()]).then(() => {
  byId("parallel").on("plotly_restyle", brushed);
  for (const id of values.length > 2 ? ["pairs", "space"] : ["pairs"]) {
    byId(id).on("plotly_click", (event) => pick(event.points[0].customdata));
  }
  document.body.dataset.ready = "true";
});
