/** Indents JSON, and keeps its numbers as they were written. Undefined if it is not JSON. */
export function formatJson(text: string): string | undefined {
  try {
    JSON.parse(text);
  } catch {
    return undefined;
  }
  let depth = 0;
  const newLine = (): string => `\n${"  ".repeat(Math.min(depth, 40))}`;
  return text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|\{\s*\}|\[\s*\]|[{}[\],:]|\s+/g, (token) => {
    if (token === "{" || token === "[") return depth++, token + newLine();
    if (token === "}" || token === "]") return depth--, newLine() + token;
    return token === "," ? token + newLine() : token === ":" ? ": " : token.trim();
  });
}

/** Whichever of comma, semicolon and tab the first line has most of. */
function separatorOf(text: string): string | undefined {
  const first = text.slice(0, 4096).replace(/"[^"]*"/g, "").split("\n")[0] ?? "";
  return [",", ";", "\t"].sort((a, b) => first.split(b).length - first.split(a).length)[0];
}

/** The rows of CSV (RFC 4180). */
export function parseCsv(text: string, maxRows: number, separator = separatorOf(text)): string[][] {
  const field = new RegExp(
    `(?:"([^"]*(?:""[^"]*)*)"|([^${separator}\r\n]*))(${separator}|\r\n|[\r\n]|$)`,
    "y",
  );
  const rows: string[][] = [];
  let row: string[] = [];
  while (rows.length < maxRows && (field.lastIndex < text.length || row.length > 0)) {
    const [, quoted, bare = "", end] = field.exec(text) ?? [];
    row.push(quoted?.replaceAll('""', '"') ?? bare);
    if (end === separator) continue;
    rows.push(row);
    row = [];
  }
  return rows;
}
