import { type ErrorCode, HoldfastError } from '../../../engine/src/index.js';

/**
 * An error whose code and message are sent to the caller. Any other error becomes status 500, with
 * no details.
 */
export class RequestError extends HoldfastError {
  constructor(
    readonly status: number,
    code: ErrorCode,
    message: string,
  ) {
    super(code, message);
  }
}

export const badRequest = (problem: string): RequestError =>
  new RequestError(400, 'VALIDATION', `The request ${problem}.`);
