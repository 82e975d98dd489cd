// A page unlocks keyrings but reads none from the store. This file keeps the validator out of its bundle.
import * as v from 'valibot';
import type { Keyring } from './keyring.js';

const bytes = v.array(v.number());
const keyringShape = v.object({
  id: v.string(),
  rounds: v.number(),
  salt: bytes,
  iv: bytes,
  wrapped: bytes,
});

export const isKeyring = (value: unknown): value is Keyring => v.is(keyringShape, value);
