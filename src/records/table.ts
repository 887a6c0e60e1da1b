/** What a field holds. A time is a number of milliseconds since 1970; text is too varied to be a category. */
export type FieldType = 'number' | 'time' | 'category' | 'ordered' | 'text';

/** One field over a run of records. */
export interface Column {
  readonly name: string;
  readonly type: FieldType;
  /** One entry a record: the number, or an index into `levels`. NaN marks a missing value. */
  readonly values: Float64Array;
  /** The values of a category, ordered or text field. Empty for the other types. */
  readonly levels: readonly string[];
}

/** Typed records, field by field. Every analysis that needs rows takes one. */
export interface Table {
  readonly columns: readonly Column[];
  readonly rows: number;
  /** How many records each row stands for. Absent means one. */
  readonly weights?: Float64Array;
}
