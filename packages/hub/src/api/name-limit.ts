/** PostgreSQL silently truncates a longer name, which could make two names equal. */
export const MAX_NAME_BYTES = 63;
