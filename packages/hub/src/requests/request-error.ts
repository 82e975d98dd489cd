import { type ErrorCode, HoldfastError } from '../../../engine/src/index.js';

/** A failure that the caller may hear of. Any other is status 500, and says nothing. */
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
