export interface Problem {
  line: number;
  message: string;
}

/** A mistake in one header value. The message leaves out the key and line, which the reader adds. */
export class BadValue extends Error {}
