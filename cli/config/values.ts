import { z } from "zod";
import { causeOf } from "../../engine/base/errors.ts";
import { decodeText } from "../../engine/base/text.ts";
import { parseBoolean, parseDuration, parseSize } from "../../engine/base/units.ts";

/**
 * A value that may be written as text, a number or a boolean, since variables and flags are
 * always text and HOCON converts freely. `read` gives undefined for a wrong one.
 */
export function scalar<Value>(expected: string, read: (text: string) => Value | undefined) {
  return z.unknown().transform((given, context): Value => {
    const isScalar = ["string", "number", "boolean"].includes(typeof given);
    const text = String(given);
    // Numbers reach us as written, and 1e9 or 80.0 is a whole number too.
    const plain = /^\d+(\.\d+)?(e\+?\d+)?$/i.test(text) ? String(Number(text)) : text;
    return (isScalar ? read(text) ?? read(plain) : undefined) ??
      complain(context, `must be ${expected}`);
  });
}

/** Text, or `{"env": NAME}` or `{"file": PATH}` for where to find it. */
export function secret(
  expected: string,
  read: (text: string) => string | undefined,
  resolve = resolveSecret,
) {
  return z.unknown().transform((given, context): string => {
    try {
      const text = resolve(given);
      return (text === undefined ? undefined : read(text)) ??
        complain(context, `must be ${expected}, or {"env": …} or {"file": …} for it`, true);
    } catch (error) {
      return complain(context, causeOf(error), true);
    }
  });
}

/** For `secret`: a list of them becomes one text, with a line for each. */
export function resolveSecrets(given: unknown): string | undefined {
  const texts = [given].flat().map(resolveSecret);
  return texts.includes(undefined) ? undefined : texts.join("\n");
}

function resolveSecret(given: unknown): string | undefined {
  if (["string", "number", "boolean"].includes(typeof given)) return String(given);
  const [[source, where] = [], ...others] = Object.entries(given ?? {});
  if (others.length > 0 || typeof where !== "string") return undefined;
  if (source === "env") {
    const value = Deno.env.get(where);
    if (value === undefined) throw new Error(`refers to the variable ${where}, which is not set`);
    return value;
  }
  if (source !== "file") return undefined;
  try {
    return decodeText(Deno.readFileSync(where)).replace(/(?<!\n)\n+$/, "");
  } catch (error) {
    throw new Error(`refers to ${where}, which cannot be read: ${causeOf(error)}`);
  }
}

function complain(context: z.RefinementCtx, message: string, isSecret = false): never {
  context.addIssue({ code: "custom", message, params: { isSecret } });
  return z.NEVER;
}

export const when = (test: (text: string) => unknown) => (text: string): string | undefined =>
  test(text) ? text : undefined;
export const oneOf = <Choice extends string>(choices: readonly Choice[]) =>
  scalar(
    `one of ${choices.join(", ")}`,
    (text) => choices.find((choice) => choice === text.toLowerCase()),
  );
export const integer = (min: number, max = Number.MAX_SAFE_INTEGER) =>
  scalar(
    `a whole number ${max === Number.MAX_SAFE_INTEGER ? `from ${min} up` : `in ${min}..${max}`}`,
    (text) =>
      /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max ? Number(text) : undefined,
  );
export const list = <Item extends z.ZodType>(item: Item) => z.array(item, "must be a list");
export const section = <Shape extends z.ZodRawShape>(shape: Shape) =>
  z.object(shape, "must be an object");

export const text = scalar("text", when((text) => !text.includes("\0")));
export const filled = scalar("text that is not empty", when((text) => /^[^\0]+$/.test(text)));
export const flag = scalar("true or false", parseBoolean);
export const size = scalar(
  'a number of bytes, or a size such as "10MiB"',
  (text) => parseSize(text) || undefined,
);
export const duration = scalar('a duration such as "20s" or "1h30m"', parseDuration);
/** A bare number is not seconds here, which would empty the log. */
export const days = scalar(
  'a number of days, or a duration such as "400d"',
  (text) => parseDuration(/^\d+$/.test(text) ? `${text}d` : text) || undefined,
);
export const port = integer(0, 65535);
export const role = oneOf(["guest", "viewer", "operator", "admin"]);
export const anySecret = secret("text", when((text) => !text.includes("\0")));
export const filledSecret = secret("text that is not empty", when(Boolean));
