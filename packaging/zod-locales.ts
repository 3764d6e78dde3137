/** From the bundler's heading for such a file up to the next heading. */
const LOCALE = /^\/\/ \S+\/zod\/[\d.]+\/v4\/locales\/(?!en\.js)(\S+)\n[^]*?(?=^\/\/ \S+\.[jt]s$)/gm;

/** Zod exports its messages in dozens of languages, which would all be parsed at a start. */
export function withoutZodLocales(bundle: string): string {
  let isFound = false;
  const smaller = bundle.replace(LOCALE, (text, file: string) => {
    if (file !== "index.js") return "";
    isFound = text.includes("var locales_exports =") && text.includes("var init_locales =");
    return "var locales_exports = {}, init_locales = () => {};\n";
  });
  if (!isFound) throw new Error("Zod has its languages in a new place");
  return smaller;
}
