// Solutions as tables, on the page and in files.
function fill(table, rows, header) {
  byId(table).replaceChildren();
  for (const cells of header ? [header, ...rows] : rows) {
    const row = byId(table).insertRow();
    for (const cell of cells) row.appendChild(document.createElement(cells === header ? "th" : "td")).textContent = cell;
  }
}

// The nonzero values of a point's solution, by column.
function solutionOf(point) {
  const [begin, end] = point + 1 < data.starts.length ? data.starts.slice(point, point + 2) : [0, 0];
  return new Map(data.columns.slice(begin, end).map((j, i) => [j, data.levels[begin + i]]));
}

function describeComparison() {
  const [first, second] = [kept, picked].map(solutionOf);
  const rows = [...new Set([...first.keys(), ...second.keys()])]
    .sort((a, b) => a - b)
    .map((j) => [data.variables[j], first.get(j) ?? 0, second.get(j) ?? 0])
    .filter(([, a, b]) => a !== b);
  const change = (k) => Number((values[k][picked] - values[k][kept]).toPrecision(12));
  const signed = (number) => (number > 0 ? `+${number}` : number);
  const header = ["", `\u25a0 ${kept}`, `\u25c6 ${picked}`];
  fill("point", data.objectives.map((name, k) => [name, values[k][kept], values[k][picked], signed(change(k))]), [...header, "change"]);
  fill("solution", rows, data.variables.length ? header : null);
  const differences = data.variables.length ? ` ${rows.length} of ${data.variables.length} variables differ.` : "";
  byId("hint").textContent = `Point ${picked} against point ${kept}.${differences}`;
}

function describePick() {
  const has = picked !== null;
  byId("compare").textContent = kept === null ? "Compare\u2026" : "Stop comparing";
  byId("compare").disabled = !has && kept === null;
  byId("download-solution").disabled = !has;
  if (has && kept !== null && kept !== picked) return describeComparison();
  fill("point", has ? data.objectives.map((name, k) => [name, values[k][picked]]) : []);
  fill("solution", has ? [...solutionOf(picked)].map(([j, value]) => [data.variables[j], value]) : []);
  const rest = data.variables.length ? " Other variables are 0." : "";
  const design = has && data.designs ? `, of design ${data.designs[picked]}` : "";
  const about = has ? `Point ${picked}${design}.${rest}` : "Click a point to see its solution.";
  byId("hint").textContent = kept === null ? about : `Click another point to compare it with point ${kept}.`;
}

// As in a saved result: a name that starts like a formula gets a leading quote.
function cell(name) {
  return `"${(/^\s*[=+\-@]|^[\t\r]/.test(name) ? `'${name}` : name).replaceAll('"', '""')}"`;
}

function download(points, suffix) {
  saveTable(points.map((point) => values.map((column) => column[point])), points.map(solutionOf), suffix);
}

function saveTable(points, solutions, suffix) {
  const SHEET_COLUMNS = 16384;
  const isWide = values.length + data.variables.length > SHEET_COLUMNS;
  const used = new Set(isWide ? solutions.flatMap((solution) => [...solution.keys()]) : []);
  const columns = data.variables.map((_, j) => j).filter((j) => !isWide || used.has(j));
  const header = [...data.names, ...columns.map((j) => data.variables[j])].map(cell);
  const rows = points.map((point, i) => [...point, ...columns.map((j) => solutions[i].get(j) ?? 0)].join());
  const file = new Blob(["\ufeff", ...[header.join(), ...rows].map((line) => `${line}\r\n`)], { type: "text/csv" });
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: `${data.title} ${suffix}.csv` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
