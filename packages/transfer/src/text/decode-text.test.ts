import { describe, expect, it } from 'vitest';
import { failureOf } from '../../../engine/testing/open-for-test.js';
import { decodeText, openText } from './decode-text.js';

const bytes = (text: string) => Buffer.from(text, 'latin1');
const utf16le = (text: string) => Buffer.from(text, 'utf16le');
const utf16be = (text: string) => utf16le(text).swap16();

describe('decoding text', () => {
  describe.each([
    ['utf-8', (text: string) => Buffer.from(text)],
    ['utf-16le', utf16le],
    ['utf-16be', utf16be],
  ])('in %s', (encoding, encode) => {
    it.each(['a,b\nZoë,5 €\n', 'имя,город\nИван,Москва\n', 'a😀'.repeat(50_000)])(
      'gives the same with and without a BOM (%#)',
      async (text) => {
        expect(await decodeText(encode(text))).toBe(text);
        expect(await decodeText(new Blob([encode(`\ufeff${text}`)]))).toBe(text);
        expect((await openText(encode(text))).encoding).toBe(encoding);
      },
    );
  });

  it('reads the euro sign, quotes and dashes of Windows-1252', async () => {
    expect(await decodeText(bytes('\xffa \x80 \x93Gr\xf6\xdfe\x94 \x96 c\x9cur'))).toBe(
      'ÿa € “Größe” – cœur',
    );
  });

  it('takes runs of signs, and accents beside quotes, for Windows-1252', async () => {
    const text = '££££ «\xa0Été\xa0» «ÉÉ» ±½° ¿¡Él';
    expect(await decodeText(bytes(text))).toBe(text);
  });

  it('finds Windows-1252 whose first accent is far into the file', async () => {
    const text = `${'plain\n'.repeat(30_000)}café`;
    expect(await decodeText(bytes(text))).toBe(text);
  });

  it.each([
    ['Cyrillic', '\xcc\xee\xf1\xea\xe2\xe0'],
    ['Korean', '\xb9\xeb\xba\xea'],
    ['Japanese', '\x83|\x83\x93\x83v'],
    ['Polish', 'Wroc\xb3aw'],
    ['DOS', 'M\x81ller'],
    ['Mac', 'caf\x8e'],
  ])('asks for the encoding of %s instead of misreading it', async (_, word) => {
    const file = bytes(`${'a\r\n'.repeat(40_000)}${word}`);
    expect(await failureOf(decodeText(file))).toMatchObject({
      code: 'AMBIGUOUS_FILE',
      option: 'encoding',
      line: 40_001,
    });
  });

  it('uses the encoding that is given, unless there is a BOM', async () => {
    const options = { encoding: 'windows-1250' };
    expect(await decodeText(bytes('Wroc\xb3aw'), options)).toBe('Wrocław');
    expect(await decodeText(Buffer.from('\ufeffWrocław'), options)).toBe('Wrocław');
  });

  it.each(['\xef\xbb\xbf', 'caf\xc3\xa9'])(
    'names the line of a stray byte in UTF-8 (%#)',
    async (start) => {
      const failure = await failureOf(decodeText(bytes(`${start}\nb\ncaf\xe9`)));
      expect(failure).toMatchObject({ code: 'INVALID_FILE', line: 3 });
    },
  );

  it('says what a file is that is not text', async () => {
    expect((await failureOf(decodeText(bytes('PK\x03\x04…')))).message).toContain('.xlsx');
    expect((await failureOf(decodeText(new Uint8Array(64)))).code).toBe('AMBIGUOUS_FILE');
  });

  it('refuses an unknown encoding, and a string in place of a file', async () => {
    expect((await failureOf(decodeText(bytes('a'), { encoding: 'ansi' }))).code).toBe('MISUSE');
    expect((await failureOf(decodeText('a' as never))).code).toBe('MISUSE');
  });
});
