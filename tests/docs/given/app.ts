import { defineApp } from 'holdfast';
import { schema } from './schema.js';

export const app = defineApp({
  schema,
  procedures: {
    closeJob: (b, jobId: string) => b.update('job', jobId, { done: true }),
  },
});
