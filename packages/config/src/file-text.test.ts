import { expect, test } from 'vitest';
import { failureOf } from '../../engine/testing/open-for-test.js';
import { loadConfig } from './index.js';

const xml = (encoding?: string, city = 'Köln') =>
  `${encoding ? `<?xml version="1.0" encoding="${encoding}"?>` : ''}\n<node type="client"><a><b\ncity="${city}"/></a></node>`;
const json = '{\n"type": "client",\n"a": { "b": { "city": "Köln" } } }';
const load = (content: string | Uint8Array | Blob, encoding?: string) =>
  loadConfig({ type: 'client', file: { name: 'site', content, encoding } });

test.each<[string, (text: string) => string | Uint8Array | Blob]>([
  ['text with a BOM', (text) => `\ufeff${text}`],
  ['UTF-8', (text) => new Blob([text])],
  ['UTF-8 with a BOM', (text) => Buffer.from(`\ufeff${text}`)],
  ['UTF-16LE with a BOM', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['UTF-16BE without one', (text) => Buffer.from(text, 'utf16le').swap16()],
  ['Windows-1252', (text) => Buffer.from(text, 'latin1')],
  ['CR LF line ends', (text) => text.replaceAll('\n', '\r\n')],
  ['CR line ends', (text) => text.replaceAll('\n', '\r')],
])('%s gives the same values and lines', async (_, save) => {
  for (const text of [xml(), xml('UTF-16'), json]) {
    const config = await load(save(text));
    expect([config.string('a:b:city'), config.origin('a:b:city')!.line]).toEqual(['Köln', 3]);
  }
});

const LODZ = '\xa3\xf3d\xbfa';

test("an XML declaration's encoding is honoured", async () => {
  const config = await load(Buffer.from(xml('ISO-8859-2', LODZ), 'latin1'));
  expect(config.string('a:b:city')).toBe('Łódża');
});

test.each([
  [
    'is not declared and not Western',
    Buffer.from(xml(undefined, LODZ), 'latin1'),
    3,
    'iso-8859-2',
    'Łódża',
  ],
  ['is not the declared UTF-8', Buffer.from(xml('UTF-8'), 'latin1'), 3, 'windows-1252', 'Köln'],
  ['is UTF-8 against its declaration', Buffer.from(xml('ISO-8859-1')), 1, 'utf-8', 'Köln'],
  ['is declared by an unknown name', Buffer.from(xml('klingon')), 1, 'utf-8', 'Köln'],
])(
  'an encoding that %s is refused until the option names it',
  async (_, bytes, line, encoding, city) => {
    expect(await failureOf(load(bytes))).toMatchObject({
      code: 'INVALID_CONFIG',
      file: 'site',
      line,
    });
    expect((await load(bytes, encoding)).string('a:b:city')).toBe(city);
  },
);
