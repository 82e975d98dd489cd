export { b, db, schema } from './blocks.js';
