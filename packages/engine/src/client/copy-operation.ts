import { STORED } from '../data/copy-rules.js';
import { copy } from '../data/copy.js';
import { derivedIn } from '../data/derived-fields.js';
import type { Operation } from '../protocol/messages.js';
import type { CallArguments } from '../schema/call-arguments.js';

/** Copies all that the app has put in an operation, so that no port has to copy it again. */
export function copyOperation(operation: Operation, callArguments: CallArguments): Operation {
  switch (operation.kind) {
    case 'data':
      return { ...operation, args: callArguments.ofCall(operation.call, operation.args) };
    case 'procedure': {
      const args = copy(operation.args, `The arguments of ${operation.name}()`);
      return { ...operation, args, ...derivedIn(args) };
    }
    // A live query and a draft have copied their input when they got it.
    case 'live':
    case 'save':
      return operation;
    // These carry choices, whose values may be those of any column.
    case 'revert':
    case 'sync':
      return copy(operation, 'The arguments of a call', STORED);
    default:
      return callArguments.query(operation, 'The arguments of a call');
  }
}
