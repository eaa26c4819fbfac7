import { flag } from "../../../contracts/options.js";
import { defineTest } from "./test.js";

const FIRST_OF_NULL = 0x6e;

/** `false` turns round the whole condition, as a missing field has no value to test. */
export const exists = defineTest<boolean>({
  option: flag({ doc: "The record has the field, and it is not null." }),
  compile: () => (record, value) => !(value.isJson && record.bytes[value.start] === FIRST_OF_NULL),
});
