/** The bundler's heading for a source file, and the imports of `node:` modules that follow it. */
const IMPORTS = /^\/\/ (\S+)\n((?:import (?:\w+|\{.*\}) from "node:\S+";\n)+)/gm;
const IMPORT = /import (.+) from (".+");/g;

/**
 * The bundler puts off a file that is loaded with `import()`, but not its `node:` imports. Every
 * start would load HTTP, TLS, DNS and zlib for the mailer. This moves them into the file's body.
 */
export function withLateBuiltins(bundle: string): string {
  const bodyOf = /^ {2}"(\S+)"\(\) \{$/gm;
  const putOff = new Set(bundle.matchAll(bodyOf).map(([, path]) => path));
  const loads = new Map<string, string>();
  const declared = bundle.replace(IMPORTS, (whole, path: string, imports: string) => {
    if (!putOff.has(path)) return whole;
    const assignments = imports.replace(
      IMPORT,
      (_, names: string, module: string) =>
        `(${names.replaceAll(" as ", ": ")} = globalThis.process.getBuiltinModule(${module}));`,
    );
    loads.set(path, (loads.get(path) ?? "") + assignments);
    const declarations = imports.replace(
      IMPORT,
      (_, names: string) => `var ${names.replace(/\w+ as |\{ | \}/g, "")};`,
    );
    return `// ${path}\n${declarations}`;
  });
  return declared.replace(
    bodyOf,
    (opening, path: string) => loads.has(path) ? `${opening}\n${loads.get(path)?.trim()}` : opening,
  );
}
