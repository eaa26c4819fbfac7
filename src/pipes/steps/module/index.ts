import { basename } from "node:path";
import { moduleOptions } from "../../../contracts/module.js";
import { defineStep } from "../step.js";

export const moduleStep = defineStep({
  type: "Module",
  summary: "Gives each record to [your own code](modules.md).",
  options: moduleOptions,
  effects: ({ Path }) => ({ adds: true, editsFields: true, hides: [`Module ${basename(Path)}`] }),
  create: async (options, context) => (await import("./run.js")).createModuleStep(options, context),
});
