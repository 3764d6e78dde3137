/** Why a notification did not arrive. The message holds no secret. */
export class DeliveryError extends Error {
  constructor(message: string, readonly temporary: boolean) {
    super(message);
  }
}
