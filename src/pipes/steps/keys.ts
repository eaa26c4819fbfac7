// Keys that several steps have.
import { list, text } from "../../contracts/options.js";

export const FIELD = "A field, or a dotted path into JSON";

export const fieldName = text({ doc: `${FIELD}.`, required: true, example: "sc-status" });

export const fieldNames = list(text({ doc: `${FIELD}.`, required: true }));
