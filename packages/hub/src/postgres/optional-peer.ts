import { HoldfastError } from '../../../engine/src/index.js';

/** The drivers are optional, so that an app without a hub does not download them. */
export async function optionalPeer<Module>(
  name: string,
  loading: Promise<Module>,
): Promise<Module> {
  try {
    return await loading;
  } catch (cause) {
    const message = `The hub needs the package ${name} for this database, and could not load it. Run: npm install ${name}`;
    throw new HoldfastError('UNSUPPORTED', message, { cause });
  }
}
