import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';

const STATEMENT = /^(import|export) (type )?\{([^}]*)\} from '(.+)';$/gm;

/** @param {string} list */
const itemsOf = (list) => list.split(',').map((item) => item.trim());
/** The name under which a module exports an item such as `type A as B`. @param {string} item */
const nameOf = (item) => item.replace(/^type | as .*/g, '');

/**
 * Makes the declarations import each name from the file that declares it, and deletes those of the
 * `internal.ts` files. Through them, a user's compiler would load and check the whole engine.
 * @param {string} folder
 */
export function pointPastInternals(folder) {
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.d.ts'))
    .map((file) => join(folder, file));
  const internals = files.filter((file) => basename(file) === 'internal.d.ts');

  /** Where each name is declared, by `<internal module>#<name>`. @type {Map<string, string>} */
  const origins = new Map();
  for (const file of internals) {
    for (const [, , , list = '', source = ''] of readFileSync(file, 'utf8').matchAll(STATEMENT)) {
      for (const item of itemsOf(list))
        origins.set(`${file.replace('.d.ts', '.js')}#${nameOf(item)}`, join(dirname(file), source));
    }
    rmSync(file);
  }

  for (const file of files.filter((it) => !internals.includes(it))) {
    /** @param {string} source @param {string} name */
    const originOf = (source, name) =>
      relative(
        dirname(file),
        origins.get(`${join(dirname(file), source)}#${name}`) ?? '',
      ).replaceAll('\\', '/');
    const text = readFileSync(file, 'utf8').replace(
      STATEMENT,
      (whole, verb, type = '', list, source) =>
        basename(source) === 'internal.js'
          ? itemsOf(list)
              .map((item) => `${verb} ${type}{ ${item} } from '${originOf(source, nameOf(item))}';`)
              .join('\n')
          : whole,
    );
    if (/internal\.js['"]/.test(text)) throw new Error(`${file} still leads to an internal.ts.`);
    writeFileSync(file, text);
  }
}
