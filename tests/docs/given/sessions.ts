export declare function sessionOf(
  cookie: string | null,
): Promise<{ name: string; team: string } | undefined>;
