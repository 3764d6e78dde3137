import { unquote } from "../../base/quoting.ts";
import { parseBoolean } from "../../base/units.ts";
import { parseFilter } from "../filter.ts";
import { ALWAYS, type HeaderKey } from "../key.ts";
import { BadValue } from "../problem.ts";
import { isOneWord, listsNames, NAMES, SENTENCE, withoutRemark } from "../prose.ts";
import { addAccess, addApprovers } from "../values.ts";

const hasGroup = (value: string): boolean => /(^|[\s,])@\S/.test(value);
const FILE_NAME = /^[^\s/]+\.[a-z]\w*$/i;
const CONDITION = /^[\w.@:-]+\s*(!?=|~)/;

/** Who may start it. */
export const ACCESS_KEYS: readonly HeaderKey[] = [{
  name: "Access",
  help: "Users, tokens and @groups that may see and run it, or public",
  repeats: true,
  guards: ALWAYS,
  apply: addAccess,
  names: "users",
  suggests: { public: "Anyone may run it, without signing in" },
  list: true,
  looksLike(text, { labelled, amongKeys }) {
    const value = withoutRemark(text).trim();
    return labelled ||
      (!SENTENCE.test(value) && (NAMES.test(value) || (amongKeys && /^\S+ \S+$/.test(value))));
  },
  standsAlone: ({ labelled }) => labelled,
  nearWords: /^(accept|accent|across|assess|actress|access(e[ds]|ing|ible|ibility|or))/,
}, {
  name: "Preview",
  help: "A script that says what this one would do, shown before it runs",
  wasProse: true,
  isProse: (value) =>
    value.includes("://") || /^none$/i.test(value) || parseBoolean(value) !== undefined ||
    (value.includes(" ") && !/^["']|^\S+\.\w|\.[a-z]\w*$/i.test(value)),
  apply: (header, value, line) => header.preview = { script: unquote(value), line },
  names: "scripts",
  looksLike: (value) => FILE_NAME.test(value),
}, {
  name: "Approve",
  help: "Users, tokens and @groups, of whom one must say yes to each run",
  repeats: true,
  wasProse: true,
  isProse: (value) => value.includes(" ") && !NAMES.test(withoutRemark(value)) && !hasGroup(value),
  isCertain: hasGroup,
  guards: ALWAYS,
  apply: addApprovers,
  names: "users",
  list: true,
  looksLike(text, { word, labelled, separated, amongKeys }) {
    const value = withoutRemark(text).trim();
    if (word === "" || (separated && (labelled || amongKeys))) return listsNames(value);
    return NAMES.test(value) && !SENTENCE.test(value) && (amongKeys || hasGroup(value));
  },
  standsAlone: ({ labelled, amongKeys }) => labelled && amongKeys,
  goesOn: (line) => /^@\S/.test(line) && NAMES.test(line),
  nearWords: /^(approved|approach|approx|apron)/,
  synonym: ({ word, value, separated, amongKeys }) =>
    /^approvals?$/.test(word) && separated && amongKeys ? value : undefined,
}, {
  name: "WebhookSecret",
  help: "The name of a secret in the config that senders sign with",
  secret: true,
  guards: ALWAYS,
  apply(header, name, line) {
    // The value is never echoed: people paste the secret itself here.
    if (!/^[^\s:=]\S*$/.test(name)) throw new BadValue("give the name of one entry under secrets");
    header.webhookSecret = { name, line };
  },
  names: "secrets",
  looksLike: (value, { labelled }) => labelled || isOneWord(withoutRemark(value).trim()),
  standsAlone: ({ labelled, amongKeys }) => labelled || amongKeys,
  // The name of a secret is one word, so this is a remark about it.
  isHarmless: (value) => withoutRemark(value).split(" ").length > 2,
}, {
  name: "WebhookFilter",
  help: "Run only for such deliveries: ref = refs/heads/main; also != and ~",
  repeats: true,
  guards: ALWAYS,
  apply: (header, value, line) => header.filters.push({ ...parseFilter(value), line }),
  suggests: { "ref = refs/heads/main": "Pushes to main" },
  looksLike: (value, { labelled, amongKeys }) => (labelled && amongKeys) || CONDITION.test(value),
  goesOn: (line) => CONDITION.test(line),
  synonym: ({ word, value, amongKeys }) =>
    word === "filter" && amongKeys && CONDITION.test(value) ? value : undefined,
}];
