import type { Time } from "./time.js";

/** What a record's field or an expression can hold. A `number` is a double; integers are `bigint` at any size. */
export type Value =
  | null
  | string
  | boolean
  | number
  | bigint
  | Time
  /** Keeps its scale: "1.50". */
  | { readonly decimal: string }
  /** An object or array, as JSON text. */
  | { readonly json: string };
