import { InputError } from "../base/errors.js";
import { jsonObject, path, type Values } from "./options.js";

/** The keys of a step, sink or source that is a user's own code. */
export const moduleOptions = {
  Path: path({
    doc: "The ES module. It runs with the agent's rights.",
    required: true,
    example: "mine.mjs",
    code: true,
    check(file) {
      if (!/\.m?js$/i.test(file)) throw new InputError("it is not a JavaScript module", "name a .mjs or .js file");
    },
  }),
  Options: jsonObject({ doc: "Given to the module's default export, as written." }),
};

export type ModuleOptions = Values<typeof moduleOptions>;
