/** Single words with commas between them. */
export const NAMES = /^[^\s,:]+(\s*,\s*[^\s,:]+)*,?$/;
export const SENTENCE = /[.!?:]$|\b(the|an?|is|are|to|your|our|my|this)\s/i;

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
