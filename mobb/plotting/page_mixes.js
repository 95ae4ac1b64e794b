// A plan between two points, which meets a limit exactly.

// Where a segment crosses the worse end of an objective's range: its two points, and the share of the second.
function mixAtLimit() {
  for (const [k, sense] of data.senses.entries()) {
    const limit = ranges[k][sense === "min" ? 1 : 0];
    if (limit === null) continue;
    for (const [a, b] of data.segments) {
      const share = (limit - values[k][a]) / (values[k][b] - values[k][a]);
      const point = values.map((column, i) => (i === k ? limit : column[a] + share * (column[b] - column[a])));
      if (share > 0 && share < 1 && isWithin((i) => point[i])) return { a, b, share, point };
    }
  }
  return null;
}

function mixedSolution({ a, b, share }) {
  const [first, second] = [a, b].map(solutionOf);
  const columns = [...new Set([...first.keys(), ...second.keys()])].sort((i, j) => i - j);
  return new Map(columns.map((j) => [j, (first.get(j) ?? 0) + share * ((second.get(j) ?? 0) - (first.get(j) ?? 0))]));
}

function describeMix() {
  const mix = mixAtLimit();
  byId("at-limit").hidden = mix === null;
  if (mix === null) return;
  const slope = (values[0][mix.b] - values[0][mix.a]) / (values[1][mix.b] - values[1][mix.a]);
  const rows = data.objectives.map((name, k) => [name, short(mix.point[k])]);
  fill("mix-point", [...rows, [`slope: ${data.names[0]} per ${data.names[1]}`, Number(slope.toPrecision(4))]]);
  fill("mix-solution", listed(mixedSolution(mix)));
  byId("mix-hint").textContent = `A mix of points ${mix.a} and ${mix.b}, of design ${data.designs[mix.a]}.`;
  byId("download-mix").onclick = () => saveTable([["", data.designs[mix.a], ...mix.point]], [mixedSolution(mix)], "at the limit");
}
