export const bytesByField = (_: unknown) => [];
