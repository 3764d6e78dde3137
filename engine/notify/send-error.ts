/** Why a notification did not arrive. The message holds no secret. */
export class SendError extends Error {
  constructor(
    message: string,
    readonly temporary: boolean,
    readonly details: {
      /** The message may be what the target chokes on, so others need not wait for it. */
      ofThisMessage?: boolean;
      /** Milliseconds for which the target wants to be left alone. */
      retryAfter?: number;
      /** The start of what the target said. It may repeat a secret, so it is never stored. */
      answer?: string;
    } = {},
  ) {
    super(message);
  }
}
