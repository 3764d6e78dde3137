const FOREIGN = "асеорхуіѕкмтвнαεοικνρτυβ";
const LATIN = "aceopxyiskmtbhaeoikvptub";

/**
 * Lower-case ASCII for text as it looks on a screen: without accents and invisible characters,
 * and with full-width, Cyrillic and Greek letters as the Latin ones that they resemble.
 */
export function asItLooks(text: string): string {
  return text.replace(/[\p{Cf}\p{M}]/gu, "").replace(/[^ -~]/gu, (character) => {
    const [base = ""] = character.normalize("NFKD").toLowerCase();
    return /[ -~\t]/.test(base) ? base : LATIN[FOREIGN.indexOf(base)] ?? "?";
  }).toLowerCase();
}
