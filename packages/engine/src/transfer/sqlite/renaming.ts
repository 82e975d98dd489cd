/** From names in the file to names in the schema. `null` leaves one out. */
export type Renaming = Readonly<Record<string, string | null>>;
