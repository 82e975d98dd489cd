import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { failureOf } from '../../engine/testing/open-for-test.js';
import { MAX_FILE_BYTES } from './file-text.js';
import { loadConfig } from './index.js';

const load = (content: string) => loadConfig({ type: 'client', file: { name: 'site', content } });
const node = (inner: string) => `<node type="client">\n${inner}</node>`;
const object = (inner: string) => `{ "type": "client",\n${inner}}`;

const XML = `<?xml version="1.0"?>
<node type="Client" xmlns="urn:example">
  <!-- 😀 -->
  <Site>
    <depot name="Smith &amp; Sons 😀"
           vans='12'/>
    <empty/>
    <DEPOT rate="1.50" open="true" serial="9007199254740993"/>
  </Site>
</node>`;
const JSON_TEXT = `{ "$schema": "site.schema.json",
  "type": "Client",
  // 😀
  "Site": {
    "depot": [{ "name": "Smith & Sons 😀",
                "vans": 12.0 }, { "rate": 1.50 }],
    "empty": {},
    "DEPOT": { "open": true, "serial": 9007199254740993, }
  }
}`;

describe.each([
  ['XML', XML],
  ['JSON', JSON_TEXT],
  ['JSON inside "node"', `{ "node": ${JSON_TEXT.replace(/"\$schema.*/, '')} }`],
])('%s', (_, content) => {
  test('gives typed settings in any letter case, with the keys of a repeated group added up', async () => {
    const config = await load(content);
    expect(config.string('SITE:Depot:NAME')).toBe('Smith & Sons 😀');
    expect(config.integer('site:depot:vans')).toBe(12);
    expect(config.number('site:depot:rate')).toBe(1.5);
    expect(config.boolean('site:depot:open')).toBe(true);
    expect(config.string('site:depot:serial')).toBe('9007199254740993');
    expect(config.origin('site:depot:vans')).toEqual({ file: 'site', line: 6 });
  });

  test('lists categories, groups and keys as they were first spelt', async () => {
    const config = await load(content);
    expect(config.categories()).toEqual(['Site']);
    expect(config.groups('site')).toEqual(['depot', 'empty']);
    expect(config.keys('SITE', 'Depot')).toEqual(['name', 'vans', 'rate', 'open', 'serial']);
    expect([config.groups(''), config.keys('site', 'none')]).toEqual([[], []]);
  });
});

test('a default stands in for a missing setting, never for a wrong one', async () => {
  const config = await load(node('<a><b word="Blue" empty=""/></a>'));
  expect(config.integer('a:b:none', 3)).toBe(3);
  expect(config.string('a:b:none', undefined)).toBeUndefined();
  expect(config.string('a:b:empty', 'x')).toBe('');
  expect(config.oneOf('a:b:word', ['red', 'blue'])).toBe('blue');
  expect(config.oneOf('a:b:none', ['red', 'blue'], 'red')).toBe('red');
  expect([config.has('a:b:empty'), config.has('a:b:none')]).toEqual([true, false]);
  const wrong = { code: 'INVALID_CONFIG', file: 'site', key: 'a:b:word', line: 2 };
  expect(await failureOf(() => config.integer('a:b:word', 3))).toMatchObject(wrong);
  expect(await failureOf(() => config.oneOf('a:b:word', ['red']))).toMatchObject(wrong);
  expect(await failureOf(() => config.string('a:b:none'))).toMatchObject({
    file: 'site',
    key: 'a:b:none',
  });
  expect((await failureOf(() => config.string('a.b.word', ''))).code).toBe('MISUSE');
});

test.each([
  ['number', ['', '1,5', '0x10', '1e999', '5 s']],
  ['integer', ['', '30.000', '30,000', '9007199254740993']],
  ['boolean', ['', '2', 'maybe']],
] as const)('%s refuses %j', async (getter, values) => {
  for (const value of values) {
    const config = await loadConfig({ type: 'server', overrides: { 'a:b:c': value } });
    expect((await failureOf(() => config[getter]('a:b:c'))).code).toBe('INVALID_CONFIG');
  }
});

test('a personal file wins over the shared one, and overrides win over both', async () => {
  const config = await loadConfig({
    type: 'client',
    file: new File(
      [node('<a><b x="1" y="1" z="1" all="${a:b:x}${a:b:y}${a:b:z}"/></a>')],
      'site.xml',
    ),
    personal: { name: 'me.json', content: object('"A": { "B": { "Y": 2, "Z": 2 } }') },
    overrides: { 'a:b:z': 3, 'a:b:x': undefined, 'new:group:key': true },
  });
  expect(config.string('a:b:all')).toBe('123');
  expect(['x', 'y', 'z', 'none'].map((key) => config.origin(`a:b:${key}`))).toEqual([
    { file: 'site.xml', line: 2 },
    { file: 'me.json', line: 2 },
    {},
    undefined,
  ]);
  expect(config.categories()).toEqual(['a', 'new']);
});

test('the address bar is no source, and nothing is fetched', async () => {
  const fetch = vi.fn<() => void>();
  vi.stubGlobal('fetch', fetch);
  vi.stubGlobal('location', new URL('https://app.test/?a:b:x=2&a:b:y=2&config=/b.xml#a:b:x=2'));
  onTestFinished(() => void vi.unstubAllGlobals());
  const config = await load(node('<a><b x="1"/></a>'));
  expect([config.string('a:b:x'), config.keys('a', 'b')]).toEqual(['1', ['x']]);
  expect(fetch).not.toHaveBeenCalled();
});

test.each([
  ['server', 'file', 'client'],
  ['client', 'personal', 'server'],
] as const)("a %s's source %s is refused if it is for a %s", async (type, source, other) => {
  const file = { name: 'other.xml', content: `<node type="${other}"/>` };
  expect(await failureOf(loadConfig({ type, [source]: file }))).toMatchObject({
    code: 'INVALID_CONFIG',
    message: `other.xml, line 1: Its node type is "${other}", but must be "${type}".`,
  });
});

test('the message of a wrong value names the file that won, the line and the key', async () => {
  const config = await loadConfig({
    type: 'client',
    file: { name: 'site.xml', content: node('<a><b x="1"/></a>') },
    personal: { name: 'me.xml', content: node('\n<a><b x="one"/></a>') },
    overrides: { 'a:b:y': 'two' },
  });
  const messageFor = async (key: string) => (await failureOf(() => config.number(key))).message;
  expect(await messageFor('a:b:x')).toMatch(/^me.xml, line 3: a:b:x must be .*"one"/);
  expect(await messageFor('a:b:y')).toMatch(/^The overrides: a:b:y must be .*"two"/);
  expect(await messageFor('a:b:z')).toMatch(/^site.xml: a:b:z is not set/);
});

test.each<[string, (config: any) => unknown]>([
  ['groups without a category', (config) => config.groups()],
  ['keys without a group', (config) => config.keys('a:b')],
  ['oneOf without a list', (config) => config.oneOf('a:b:x', 'red', 'blue')],
])('a call of %s is MISUSE', async (_, call) => {
  const config = await load(node('<a><b x="red"/></a>'));
  expect((await failureOf(() => call(config))).code).toBe('MISUSE');
});

test.each([
  ['the wrong node type', '\n<node type="server"/>', 2, /"server", but must be "client"/],
  ['the wrong node type in JSON', '{\n"type": "server" }', 2, /"server"/],
  ['no node type', '<node/>', 1, /no node type/],
  ['another outer element', '<settings type="client"/>', 1, /<settings>/],
  ['a tag left open', node('<a>\n'), 3, /well-formed XML/],
  ['a bare ampersand', node('<a><b c="x & y"/></a>'), 2, /well-formed XML/],
  ['a key outside a group', node('<a c="1"/>'), 2, /outside a group/],
  ['an element in a group', node('<a><b>\n<c/></b></a>'), 3, /inside the group a:b/],
  ['a value as text', node('<a><b>\n5\n</b></a>'), 3, /text between/],
  ['two values for a key', node('<a><b c="1"/>\n<B C="2"/></a>'), 3, /another value on line 2/],
  ['two values for a key in JSON', object('"a": { "b": { "c": 1,\n"c": 2 } }'), 3, /line 2/],
  ['a missing comma', object('"a": {}\n"b": {}'), 3, /well-formed JSON/],
  ['a cut end', '{ "type": "client",\n"a": {', 2, /well-formed JSON/],
  ['a value for a group', object('"a": { "b": 1 }'), 2, /a:b must be an object/],
  ['null for a value', object('"a": { "b": { "c": null } }'), 2, /a:b:c must be/],
  ['a colon in a name', object('"a:b": {}'), 2, /cannot be a name/],
  ['an array at the top', '[]', 1, /no JSON object/],
  ['nothing', ' \n', 1, /empty/],
  ['a path', '/etc/site.xml', 1, /not its path/],
  ['a web page', '<!DOCTYPE html><html>', undefined, /web page/],
  ['endless XML nesting', '<a>'.repeat(200_000), undefined, /too deeply/],
  ['endless JSON nesting', '{"a":'.repeat(200_000), undefined, /too deeply/],
  ['too many bytes', ' '.repeat(MAX_FILE_BYTES + 1), undefined, /limit/],
])('a file with %s is refused', async (_, content, line, message) => {
  const error = await failureOf(load(content));
  expect([error.code, error.file, error.line]).toEqual(['INVALID_CONFIG', 'site', line]);
  expect(error.message).toMatch(message);
  expect(error.message).toMatch(line ? `site, line ${line}: ` : 'site: ');
});

test.each([
  '<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><node type="client"><a><b c="&b;"/></a></node>',
  '<!ENTITY b SYSTEM "other.xml">]><node type="client">&b;</node>',
  '<!ATTLIST b c CDATA "1">]><node type="client"/>',
])('what a DOCTYPE declares is never expanded: %s', async (rest) => {
  expect((await failureOf(load(`<!DOCTYPE node [${rest}`))).code).toBe('INVALID_CONFIG');
});

test.each([
  node('<__proto__><constructor __proto__="1" polluted="1"/></__proto__>'),
  object('"__proto__": { "constructor": { "__proto__": 1, "polluted": 1 } }'),
])('names of Object.prototype are ordinary names in %s', async (content) => {
  const config = await load(content);
  expect(config.integer('__proto__:constructor:__proto__')).toBe(1);
  expect(config.has('__proto__:constructor:toString')).toBe(false);
  expect('polluted' in {} || 'polluted' in Object).toBe(false);
});

test.each([
  [{}, 'MISUSE'],
  [{ type: 'client', files: [] }, 'MISUSE'],
  [{ type: 'client', file: 'site.xml' }, 'MISUSE'],
  [{ type: 'client', file: new Blob([XML]) }, 'MISUSE'],
  [{ type: 'client', file: { name: 'site' } }, 'MISUSE'],
  [{ type: 'server', personal: { name: 'me', content: XML } }, 'MISUSE'],
  [{ type: 'client', overrides: { 'a:b': 1 } }, 'INVALID_CONFIG'],
  [{ type: 'client', overrides: { 'a:b:c': {} } }, 'INVALID_CONFIG'],
  [{ type: 'client', overrides: { 'a:b:c': 1, 'A:B:C': 2 } }, 'INVALID_CONFIG'],
  [{ type: 'client', overrides: new URLSearchParams('a:b:c=1') }, 'INVALID_CONFIG'],
])('bad sources are refused (%#)', async (sources, code) => {
  expect((await failureOf(loadConfig(sources as never))).code).toBe(code);
});
