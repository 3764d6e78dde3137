import { splitWords } from "../base/quoting.ts";
import { quote } from "../base/text.ts";
import { type Param, paramsNamed } from "./param.ts";
import { BadValue } from "./problem.ts";

/** `{name}`, or `{name:text}`, which gives the text when that Boolean is true. */
export interface Placeholder {
  name: string;
  text?: string;
}

/** One argument, as pieces of text and placeholders. */
export type Word = (string | Placeholder)[];

/** `{{` and `}}` are braces, and so is the `{}` of find and xargs. */
const PIECE = /\{\{|\}\}|\{\}|\{([^{}:]+)(?::([^{}]*))?\}|[^{}]+|[{}]/g;

export function parseArguments(line: string): Word[] {
  if (/^none$/i.test(line)) return [];
  return splitWords(line).map((word) =>
    [...word.matchAll(PIECE)].map(([piece, name, text]) => {
      if (name !== undefined) return { name: name.trim(), text };
      if (/^[{}]$/.test(piece)) {
        throw new BadValue(`a ${piece} stands alone; write ${piece}${piece} for a brace`);
      }
      return /^(\{\{|\}\})$/.test(piece) ? piece.slice(1) : piece;
    })
  );
}

/** Gives each placeholder its parameter's own spelling. Throws for one that cannot be filled. */
export function resolveArguments(words: readonly Word[], params: readonly Param[]): void {
  for (const word of words) {
    const placeholders = word.filter((piece) => typeof piece !== "string");
    const formats = placeholders.map((placeholder) => {
      const [param, other] = paramsNamed(params, placeholder.name);
      const name = quote(placeholder.name);
      if (!param || other) {
        throw new BadValue(`${name} is not one declared Param; write {{ and }} for braces`);
      }
      if (param.format === "Password") {
        throw new BadValue(
          `${name} is a Password, which every user could see in ps; read it from its variable`,
        );
      }
      if (placeholder.text !== undefined && param.format !== "Boolean") {
        throw new BadValue(`${name} is no Boolean, so it takes no text after a colon`);
      }
      placeholder.name = param.name;
      return param.format;
    });
    if (formats.filter((format) => format === "Files" || format === "Choices").length > 1) {
      throw new BadValue("a word can hold only one Files or Choices");
    }
  }
}
