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

// A solver's rounding is not worth a line. The files keep every digit.
const NOISE = 1e-9 * Math.min(data.levels.reduce((most, level) => Math.max(most, Math.abs(level)), 0), 1);
const clean = (value) => (Math.abs(value ?? 0) > NOISE ? value : 0);

function listed(solution) {
  return [...solution].filter(([, value]) => clean(value)).map(([j, value]) => [data.variables[j], short(value)]);
}

function describeDoubt() {
  byId("doubt").hidden = !data.shortfall?.some((value) => value !== 0);
  if (byId("doubt").hidden) return;
  const known = (value) => (value === null ? "unknown" : short(value));
  const rows = data.names.map((name, k) => [name, known(data.bestPossible[k]), known(data.shortfall[k])]);
  fill("bounds", rows, ["", "best possible", "shortfall"]);
  byId("doubt").open = values.length < 4;
}

function describeComparison() {
  const [first, second] = [kept, picked].map(solutionOf);
  const differ = (a, b) => (Number.isInteger(a) && Number.isInteger(b) ? a !== b : Math.abs(a - b) > 1e-9 * Math.max(Math.abs(a), Math.abs(b)));
  const rows = [...new Set([...first.keys(), ...second.keys()])]
    .sort((a, b) => a - b)
    .map((j) => [data.variables[j], clean(first.get(j)), clean(second.get(j))])
    .filter(([, a, b]) => differ(a, b))
    .map(([name, a, b]) => [name, short(a), short(b)]);
  const change = (a, b) => (differ(a, b) ? (b > a ? "+" : "") + short(b - a, 4) : 0);
  const header = ["", `\u25a0 ${kept}`, `\u25c6 ${picked}`];
  const changes = inOrder.map((k) => {
    const [a, b] = [values[k][kept], values[k][picked]];
    return [data.objectives[k], short(a), short(b), change(a, b)];
  });
  fill("point", [...changes, ...(data.designs ? [["design", data.designs[kept], data.designs[picked], ""]] : [])], [...header, "change"]);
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
  fill("point", has ? inOrder.map((k) => [data.objectives[k], short(values[k][picked])]) : []);
  fill("solution", has ? listed(solutionOf(picked)) : []);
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
  const start = (point) => [point, ...(data.designs ? [data.designs[point]] : []), ...values.map((column) => column[point])];
  saveTable(points.map(start), points.map(solutionOf), suffix);
}

function saveTable(points, solutions, suffix) {
  const SHEET_COLUMNS = 16384;
  const isWide = 2 + values.length + data.variables.length > SHEET_COLUMNS;
  const used = new Set(isWide ? solutions.flatMap((solution) => [...solution.keys()]) : []);
  const columns = data.variables.map((_, j) => j).filter((j) => !isWide || used.has(j));
  const header = [...data.numbering, ...data.names, ...columns.map((j) => data.variables[j])].map(cell);
  const rows = points.map((point, i) => [...point, ...columns.map((j) => solutions[i].get(j) ?? 0)].join());
  const file = new Blob(["\ufeff", ...[header.join(), ...rows].map((line) => `${line}\r\n`)], { type: "text/csv" });
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: `${data.title} ${suffix}.csv` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
