import { type MemberNode, parse, type ValueNode } from '@humanwhocodes/momoa';
import { messageOf } from '../../engine/src/internal.js';
import { configError, type Declarations, pathOf, type Place } from './settings.js';

const SHAPE = 'The shape is { "type": "…", "category": { "group": { "key": "value" } } }.';

const nameOf = ({ name }: MemberNode): string => (name.type === 'String' ? name.value : name.name);

/**
 * Reads the syntax tree instead of using `JSON.parse`, because the tree keeps line numbers,
 * repeated names and all digits of a number.
 */
export function declarationsOfJson(text: string, file: string): Declarations {
  const at = ({ loc }: MemberNode | ValueNode): Place => ({ file, line: loc.start.line });
  /** An array of objects is the equivalent of a repeated XML element. */
  const membersOf = (node: ValueNode, key: string): MemberNode[] =>
    (node.type === 'Array' ? node.elements.map(({ value }) => value) : [node]).flatMap((part) => {
      if (part.type === 'Object') return part.members;
      throw configError({ ...at(part), key }, `${key} must be an object. ${SHAPE}`);
    });
  const valueOf = (node: ValueNode, key: string): string => {
    if (node.type === 'String' || node.type === 'Boolean') return String(node.value);
    if (node.type === 'Number') return text.slice(node.loc.start.offset, node.loc.end.offset);
    throw configError({ ...at(node), key }, `${key} must be a string, a number, true or false.`);
  };

  const root = rootOf(text, file);
  if (root.type !== 'Object') throw configError(at(root), `This is no JSON object. ${SHAPE}`);
  let members = root.members.filter((member) => nameOf(member) !== '$schema');
  if (members.length === 1 && nameOf(members[0]!).toLowerCase() === 'node') {
    members = membersOf(members[0]!.value, 'node');
  }
  const type = members.find(
    (member) => nameOf(member).toLowerCase() === 'type' && member.value.type === 'String',
  );
  const found: Declarations = {
    type: { value: type && valueOf(type.value, 'type'), line: (type ?? root).loc.start.line },
    sections: [],
    settings: [],
  };
  for (const category of members) {
    if (category === type) continue;
    const categoryPath = pathOf(undefined, nameOf(category), at(category));
    found.sections.push(categoryPath);
    for (const group of membersOf(category.value, categoryPath)) {
      const groupPath = pathOf(categoryPath, nameOf(group), at(group));
      found.sections.push(groupPath);
      for (const member of membersOf(group.value, groupPath)) {
        const key = pathOf(groupPath, nameOf(member), at(member));
        found.settings.push({ ...at(member), key, value: valueOf(member.value, key) });
      }
    }
  }
  return found;
}

function rootOf(text: string, file: string): ValueNode {
  try {
    return parse(text, { mode: 'jsonc', allowTrailingCommas: true }).body;
  } catch (thrown) {
    if (thrown instanceof RangeError)
      throw configError({ file }, `It is nested too deeply. ${SHAPE}`);
    const problem = messageOf(thrown).replace(/ \(\d+:\d+\)$/, '');
    throw configError(
      { file, line: (thrown as Place).line },
      `This is not well-formed JSON. ${problem}`,
    );
  }
}
