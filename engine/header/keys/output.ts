import { splitWords } from "../../base/quoting.ts";
import { quote } from "../../base/text.ts";
import { STDERR_MODES } from "../fields.ts";
import type { HeaderKey } from "../key.ts";
import { BadValue } from "../problem.ts";
import { duration, exitCodes, oneOf, resultPattern } from "../values.ts";
import { warningOnResults } from "../warnings.ts";

/** What is made of its exit code and output. */
export const OUTPUT_KEYS: readonly HeaderKey[] = [{
  name: "SuccessCode",
  help: "An exit code that means success, in place of 0",
  repeats: true,
  apply: (header, value) => header.successCodes.push(...exitCodes(value)),
  suggests: { "0": "", "0, 1": "Both mean success" },
}, {
  name: "BadInputCode",
  otherSpellings: ["BadReturnCode"],
  help: "A failing exit code that answers 400",
  repeats: true,
  apply: (header, value) => header.badInputCodes.push(...exitCodes(value)),
  suggests: { "2": "" },
}, {
  name: "SentStdErr",
  otherSpellings: ["SentSdtErr", "SendStdErr"],
  help: "Never, OnError or Always: answer with stderr",
  apply: (header, value) => header.sendStderr = oneOf(STDERR_MODES, value),
  suggests: {
    Never: "Answer with stdout",
    OnError: "Answer with stderr after a failure",
    Always: "Answer with stderr",
  },
}, {
  name: "ContentType",
  help: "Media type of the synchronous answer",
  apply(header, value) {
    if (!/^[\w.+-]+\/[\w.+-]+ *(;[ -~]*)?$/.test(value)) {
      throw new BadValue(`${quote(value)} is not a media type such as application/json`);
    }
    header.contentType = value;
  },
  suggests: {
    "application/json": "",
    "text/csv": "",
    "text/html": "",
    "text/markdown": "",
    "text/plain": "",
    "image/png": "",
  },
}, {
  name: "Results",
  help: "Files of the working directory to keep with the run: *.csv",
  repeats: true,
  apply: (header, value) => header.results.push(...splitWords(value, ",").map(resultPattern)),
  warning: warningOnResults,
  suggests: { "*.csv": "", "*.pdf": "", "out/**": "" },
  list: true,
  looksLike: (value) => value.split(/[\s,]+/).every((word) => /\*|\w\.\w/.test(word)),
}, {
  name: "Cache",
  help: "For how long a success answers the same GET of runsync, such as 30s",
  apply: (header, value) => header.cache = duration(value),
  suggests: { "30s": "", "5m": "", "1h": "" },
}];
