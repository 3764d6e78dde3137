import { NOTIFY_MODES } from "../fields.ts";
import type { Appearance, HeaderKey, Place } from "../key.ts";
import { isOneWord, NAMES, SENTENCE } from "../prose.ts";
import { addAddresses, channels, oneOf, webUrl } from "../values.ts";

/** A URL is long, so it is often wrapped, or moved whole to the next line. */
const URL_VALUE: Appearance = {
  looksLike: (value) => value.includes("://") || /^[^\s/]+\/\S+$/.test(value),
  standsAlone: ({ labelled, amongKeys }) => labelled || amongKeys,
  goesOn(line, before) {
    const isPlainWord = /^\p{Lu}?\p{Ll}+[.:!]?$/u.test(line);
    return isOneWord(line) && (!isPlainWord || /[/=?&-]$/.test(before));
  },
};

/** Who is told of a run. */
export const NOTIFYING_KEYS: readonly HeaderKey[] = [{
  name: "NotifyMail",
  help: "Mailed after every run",
  repeats: true,
  apply: (header, value) => addAddresses(header.notifyMail, value),
  goesOn: isAddress,
}, {
  name: "NotifyErrorMail",
  help: "Mailed after a failed run",
  repeats: true,
  apply: (header, value) => addAddresses(header.notifyErrorMail, value),
  goesOn: isAddress,
}, {
  name: "NotifyWhen",
  help: "Always; Output: a success only if it printed; Change: on failing and recovering",
  apply: (header, value) => header.notifyWhen = oneOf(NOTIFY_MODES, value),
  suggests: {
    Always: "After every run",
    Output: "Of a success only if it printed",
    Change: "On failing and on recovering",
  },
}, {
  name: "NotifySubject",
  help: "Replaces the mail's subject",
  freeText: true,
  apply: (header, value) => header.notifySubject = value,
}, {
  name: "NotifyUrl",
  help: "Gets a JSON POST after every run",
  secret: true,
  repeats: true,
  apply: (header, value, line) => header.notifyUrls.push({ url: webUrl(value), line }),
  ...URL_VALUE,
}, {
  name: "NotifyErrorUrl",
  help: "Gets a JSON POST after a failed run",
  secret: true,
  repeats: true,
  apply: (header, value, line) => header.notifyErrorUrls.push({ url: webUrl(value), line }),
  ...URL_VALUE,
}, {
  name: "NotifySuccessUrl",
  help: "Gets a JSON POST after each success, for a heartbeat monitor",
  repeats: true,
  secret: true,
  apply: (header, value, line) => header.notifySuccessUrls.push({ url: webUrl(value), line }),
  ...URL_VALUE,
}, {
  name: "Notify",
  help: "Channels of the config that are told of every run",
  repeats: true,
  secret: true,
  apply: (header, value, line) => header.notifyChannels.push(...channels(value, line)),
  names: "channels",
  list: true,
  looksLike: namesChannels,
}, {
  name: "NotifyError",
  help: "Channels that are told of a failed run, in place of on-error; or none",
  repeats: true,
  secret: true,
  apply(header, value, line) {
    header.notifyErrorChannels = [...header.notifyErrorChannels ?? [], ...channels(value, line)];
  },
  names: "channels",
  suggests: { none: "Not even those of on-error" },
  list: true,
  looksLike: namesChannels,
}];

function isAddress(line: string): boolean {
  return /^[^\s@]+@\S+$/.test(line);
}

function namesChannels(value: string, { labelled, amongKeys }: Place): boolean {
  return value.includes("://") ||
    ((labelled || amongKeys) && NAMES.test(value) && !SENTENCE.test(value));
}
