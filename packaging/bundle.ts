// Writes dist/webact.js: the whole program, with the dashboard inside.
import { basename } from "node:path";
import { bundle, writeOutput } from "./bundler.ts";

// `deno bundle` gives CommonJS packages a `require` only when it does not minify.
const REQUIRE = "const require=(name)=>process.getBuiltinModule(name);";

/** Fails the build when a new version of a library no longer looks as expected. */
function replace(code: string, pattern: RegExp, replacer: (...match: string[]) => string): string {
  if (!code.match(pattern)) throw new Error(`The bundle has no ${pattern} to replace`);
  return code.replace(pattern, replacer);
}

// The HOCON library finds its parts by their classes' names, and requires them by a computed
// path without the ".js" that the bundler's table of files has.
const hocon = replace(
  await bundle("cli/config/hocon.ts", ["--minify", "--format=cjs", "--keep-names"]),
  /`\.\.\/\$\{\w+\}\/\$\{\w+\}(?=`)/g,
  (path) => `${path}.js`,
);

// Deno keeps the memory that it took to parse a module. Most servers never need these two, so
// they are carried as text, which is cheap to skip, and evaluated where they are imported.
const deferred = new Map([
  ["hocon.ts", hocon],
  ["nodemailer.ts", await bundle("engine/notify/nodemailer.ts", ["--minify", "--format=cjs"])],
]);
const EVALUATE = `const $modules={},$evaluate=(name,code)=>{
if(!$modules[name])new Function("module","require",code)($modules[name]={},require);
return $modules[name].exports};`;

const externals = [...deferred.keys(), "locales/index.js"].map((name) => `--external=*/${name}`);
let code = await bundle("main.ts", ["--minify", ...externals]);

// Zod's translations of its messages are a fifth of all the code, and only English is used.
code = replace(
  code,
  /import\*as ([\w$]+) from"\.\.\/locales\/index\.js"/g,
  (_, name) => `var ${name}={}`,
);

code = replace(code, /import\("(\.\/[\w-]+\.ts)"\)/g, (_, path = "") => {
  const name = basename(path);
  return `$evaluate(${JSON.stringify(name)},${JSON.stringify(deferred.get(name))})`;
});

writeOutput("webact.js", REQUIRE + EVALUATE + code);
