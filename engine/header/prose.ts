/** Single words with commas between them. */
export const NAMES = /^[^\s,:]+(\s*,\s*[^\s,:]+)*,?$/;
export const SENTENCE = /[.!?:]$|\b(the|an?|is|are|to|your|our|my|this)\s/i;
const LINKING_WORD = /\b(only|after|before|with|by|for|from|when|if|must|in|on|of|all|each)\b/i;

export function isOneWord(value: string): boolean {
  return /^\S+$/.test(value);
}

export function withoutRemark(value: string): string {
  return value.replace(/\s(#|\/\/|\().*/s, "");
}

/** Whether a value that any words would fit is a sentence or a usage line, which a description may open with. */
export function isProse(value: string): boolean {
  return !/^[-"'/~.]|["']$|\{/.test(value) &&
    (/[a-z][.!?]$|(^|\s)(the|an?|is|are|to|of|your|needed|required)(\s|$)/i.test(value) &&
        value.includes(" ") ||
      /^(none\s|no\s|[<[]|\$\d)/i.test(value));
}

/** Also without their commas, or with "and" or "or" between them. */
export function listsNames(text: string): boolean {
  const value = withoutRemark(text).trim();
  const words = value.split(/\s+/).filter((word) => !/^(and|or|[&|+/])$/i.test(word));
  const isShort = words.join(" ").split(",").every((item) => item.trim().split(" ").length <= 3);
  return NAMES.test(value) || (!SENTENCE.test(value) && (isShort || !LINKING_WORD.test(value)));
}
