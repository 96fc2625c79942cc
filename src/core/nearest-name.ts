/** The known name that a wrong one is most likely meant to be. */
export function nearestName(name: string, known: string[]): string | undefined {
  const plain = (text: string): string => text.toLowerCase().replace(/[-_]/g, '');
  const given = plain(name);
  let nearest: string | undefined;
  // A third of the letters may be wrong.
  let fewestEdits = Math.max(1, Math.floor(given.length / 3)) + 1;
  for (const candidate of known) {
    const edits = editDistance(given, plain(candidate));
    if (edits >= fewestEdits) continue;
    nearest = candidate;
    fewestEdits = edits;
  }
  // One name may be the other with a word added, as `frameRate` is `rate`.
  const holds = (longer: string, shorter: string): boolean => shorter.length > 3 && longer.endsWith(shorter);
  const related = known.filter((other) => holds(given, plain(other)) || holds(plain(other), given));
  return nearest ?? related.sort((a, b) => a.length - b.length).at(0);
}

/** How many insertions, deletions, replacements and swaps of neighbours turn one text into the other. */
function editDistance(from: string, to: string): number {
  const rows = [Array.from({ length: to.length + 1 }, (_, column) => column)];
  for (let row = 1; row <= from.length; row++) {
    const above = rows[row - 1];
    const current = [row];
    for (let column = 1; column <= to.length; column++) {
      const replacing = above[column - 1] + (from[row - 1] === to[column - 1] ? 0 : 1);
      const isSwap = row > 1 && column > 1 && from[row - 1] === to[column - 2] && from[row - 2] === to[column - 1];
      const swapping = isSwap ? rows[row - 2][column - 2] + 1 : Infinity;
      current.push(Math.min(above[column] + 1, current[column - 1] + 1, replacing, swapping));
    }
    rows.push(current);
  }
  return rows[from.length][to.length];
}
