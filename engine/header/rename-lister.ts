import { QUOTED, unquote } from "../base/quoting.ts";

/** A `Param` line, with what `replace` gives for the `choices=` that names `script`. */
export function replaceLister(
  line: string,
  script: string,
  replace: (written: string) => string,
): string {
  // Other options' quoted values are passed over, since a help text may quote this one.
  const option = new RegExp(
    `(?<=[\\s,;])(choices=)(${QUOTED}|${
      RegExp.escape(script)
    }(?=[\\s,;]|</webact>|$))|=(?:${QUOTED})`,
    "gi",
  );
  return line.replace(
    option,
    (whole, key?: string, written = "") =>
      key && unquote(written) === script ? key + replace(written) : whole,
  );
}
