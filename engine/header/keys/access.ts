import { parseFilter } from "../filter.ts";
import { ALWAYS, type HeaderKey } from "../key.ts";
import { BadValue } from "../problem.ts";
import { isOneWord, NAMES, SENTENCE, withoutRemark } from "../prose.ts";
import { addAccess } from "../values.ts";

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
