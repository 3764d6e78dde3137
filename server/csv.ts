/** One line. A cell that a spreadsheet would take for a formula gets a `'` before it. */
export function csvLine(cells: readonly (string | number | null)[]): string {
  const quoted = cells.map((cell) => {
    // Where the list separator is `;` or a tab, a spreadsheet begins a cell after that, quotes or not.
    const text = String(cell ?? "").replace(/(?<=^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g, "'");
    return `"${text.replaceAll('"', '""')}"`;
  });
  return `${quoted.join(",")}\r\n`;
}
