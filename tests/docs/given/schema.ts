export { schema } from '../examples/schema.1.js';
