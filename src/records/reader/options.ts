import type { FieldType } from '../table.ts';

/** The formats that the reader knows. `csv` covers every separator. */
export const FORMATS = ['csv', 'ndjson', 'json', 'msgpack', 'text'] as const;

/** How to read records. Whatever is left out is inferred from the input. */
export interface ReadOptions {
  format?: (typeof FORMATS)[number];
  /** Where the records lie in a JSON document, as in `data.items`. */
  path?: string;
  /** Whether the first row of a CSV file names its fields. */
  header?: boolean;
  /** Types by field name, in which `*` stands for any text. A list gives an ordered category's levels, lowest first. */
  types?: Readonly<Record<string, FieldType | readonly string[]>>;
  /** Further spellings of a missing value, such as `-999`. */
  missing?: readonly string[];
  /** The decimal mark. */
  decimal?: 'point' | 'comma';
  /** The order in a date such as 01/02/2024. */
  dates?: 'dmy' | 'mdy';
  /** The field that holds the event time. A number in it counts seconds since 1970, or ms, µs or ns if it is large. */
  time?: string;
  /**
   * When fields of a few small whole numbers are read as ordered categories: `never` (the default), `always`, or
   * `if-all` when the input has no other numbers.
   */
  codes?: 'never' | 'always' | 'if-all';
  /** Told, in a sentence, of input that was skipped or read in a way that the user may not expect. */
  onNote?: (note: string) => void;
}
