import { parseXml, XmlDocumentType, XmlElement, XmlError, XmlText } from '@rgrove/parse-xml';
import { configError, type Declarations, pathOf, type Place } from './settings.js';

const SHAPE = 'The shape is <node type="…"><category><group key="value"/></category></node>.';
const isNamespace = (attribute: string): boolean => /^(xmlns(:|$)|xsi:|xml:)/.test(attribute);

/** `text` has LF line ends. The parser expands no entity that a file declares, and fetches nothing. */
export function declarationsOfXml(text: string, file: string): Declarations {
  const lineAt = lineFinder(text);
  const at = (offset: number): Place => ({ file, line: lineAt(offset) });
  const childrenOf = ({ children }: XmlElement): XmlElement[] =>
    children.filter((child) => {
      if (!(child instanceof XmlText) || child.text.trim() === '')
        return child instanceof XmlElement;
      const start = child.start + Math.max(0, text.slice(child.start, child.end).search(/\S/));
      throw configError(at(start), `There is text between the elements. ${SHAPE}`);
    }) as XmlElement[];

  const root = rootOf(text, file, at);
  if (root.name.toLowerCase() !== 'node') {
    throw configError(at(root.start), `The outer element is <${root.name}>. ${SHAPE}`);
  }
  const type = Object.entries(root.attributes).find(([name]) => name.toLowerCase() === 'type');
  const found: Declarations = {
    type: { value: type?.[1], line: lineAt(root.start) },
    sections: [],
    settings: [],
  };
  for (const category of childrenOf(root)) {
    const categoryPath = pathOf(undefined, category.name, at(category.start));
    const stray = Object.keys(category.attributes).find((name) => !isNamespace(name));
    if (stray)
      throw configError(
        at(category.start),
        `${categoryPath} has the key ${stray} outside a group. ${SHAPE}`,
      );
    found.sections.push(categoryPath);

    for (const group of childrenOf(category)) {
      const groupPath = pathOf(categoryPath, group.name, at(group.start));
      const [deeper] = childrenOf(group);
      if (deeper)
        throw configError(
          at(deeper.start),
          `<${deeper.name}> is inside the group ${groupPath}. ${SHAPE}`,
        );
      found.sections.push(groupPath);
      for (const [name, offset] of attributeOffsets(text, group)) {
        if (isNamespace(name)) continue;
        const place = at(offset);
        found.settings.push({
          ...place,
          key: pathOf(groupPath, name, place),
          value: group.attributes[name]!,
        });
      }
    }
  }
  return found;
}

function rootOf(text: string, file: string, at: (offset: number) => Place): XmlElement {
  let document;
  try {
    document = parseXml(text, { includeOffsets: true, preserveDocumentType: true });
  } catch (thrown) {
    if (thrown instanceof RangeError)
      throw configError({ file }, `It is nested too deeply. ${SHAPE}`);
    if (!(thrown instanceof XmlError)) throw thrown;
    // The rest of the message quotes the file, which may have been encrypted.
    const problem = thrown.message.replace(/ \(line \d+, column \d+\)\n.*/s, '');
    throw configError({ file, line: thrown.line }, `This is not well-formed XML. ${problem}.`);
  }
  const doctype = document.children.find((child) => child instanceof XmlDocumentType);
  if (doctype?.internalSubset?.trim()) {
    throw configError(
      at(doctype.start),
      'A DOCTYPE cannot declare anything. Reuse values with ${category:group:key}.',
    );
  }
  return document.root!;
}

/**
 * The parser gives offsets only for elements. It has validated the tag, so a simple pattern is
 * enough to find the attributes.
 */
function* attributeOffsets(text: string, { start, name }: XmlElement): Generator<[string, number]> {
  const attribute = /([ \t\n]+)([^ \t\n=/>]+)[ \t\n]*=[ \t\n]*(?:"[^"]*"|'[^']*')/y;
  attribute.lastIndex = start + '<'.length + name.length;
  for (let match = attribute.exec(text); match; match = attribute.exec(text))
    yield [match[2]!, match.index + match[1]!.length];
}

function lineFinder(text: string): (offset: number) => number {
  const ends = Array.from(text.matchAll(/\n/g), ({ index }) => index);
  return (offset) => {
    let [low, high] = [0, ends.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (ends[middle]! < offset) low = middle + 1;
      else high = middle;
    }
    return low + 1;
  };
}
