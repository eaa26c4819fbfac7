import { decimal } from "../../../contracts/options.js";
import { numberIn } from "../numbers.js";
import { defineTest } from "./test.js";

export const atLeast = defineTest<number>({
  option: decimal({ doc: "The value is a number, and not less than this." }),
  compile: (least) => (record, value) => numberIn(record, value) >= least,
});

export const below = defineTest<number>({
  option: decimal({ doc: "The value is a number, and less than this." }),
  compile: (limit) => (record, value) => numberIn(record, value) < limit,
});
