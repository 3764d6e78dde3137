import type { Script, Session } from "../../server/schemas.ts";
import { apiUrl, scriptPath } from "../lib/api.ts";
import { type Field, takesFiles, textsOf } from "./field.ts";

/** The command that does what the form would. Passwords are left to be filled in. */
export function curlLine(
  { name, approve }: Script,
  fields: Field[],
  who: Session | undefined,
  onlyOn?: string[],
): string {
  // runsync does not wait for an approval.
  const route = approve ? "run" : "runsync";
  const url = location.origin + apiUrl(`${scriptPath(name)}/${route}`);
  const limit = onlyOn ? ["-H", shellWord(`X-Webact-Workers: ${onlyOn}`)] : [];
  const options = [...credentialsOf(who), ...limit, ...fields.flatMap(optionsFor)];
  return ["curl", ...approve || onlyOn ? ["-X POST"] : [], ...options, shellWord(url)].join(" ");
}

function credentialsOf(who: Session | undefined): string[] {
  if (!who?.user) return [];
  return [who.signedIn ? `-u ${shellWord(who.user)}` : '-H "Authorization: Bearer $WEBACT_TOKEN"'];
}

function optionsFor(field: Field): string[] {
  const { param, text, files } = field;
  const { name, format, required, hasDefault } = param;
  const needed = required && !hasDefault;
  if (takesFiles(param)) {
    const names = files.length === 0 && needed ? ["FILE"] : files.map((file) => file.name);
    // curl reads commas and semicolons in a file name as its own syntax.
    const forCurl = (file: string): string => /[,;"]/.test(file) ? JSON.stringify(file) : file;
    return names.map((file) => `-F ${shellWord(`${name}=@${forCurl(file)}`)}`);
  }
  const option = (value: string): string => `--form-string ${shellWord(`${name}=${value}`)}`;
  if (format === "Choices" && (text || !needed)) return textsOf(field).map(option);
  // Parameters in the original's style are positional, so an empty one keeps its place.
  if (text === "" && required !== undefined && !needed) return [];
  return [option(format === "Password" ? "PASSWORD" : text || (needed ? "VALUE" : ""))];
}

function shellWord(text: string): string {
  return /^[\w@%+:,./-][\w@%+=:,./-]*$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
