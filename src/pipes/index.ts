import { Registry } from "../contracts/registry.js";
import { emfPipe } from "./emf.js";
import { definePipe, type PipeDeclaration } from "./pipe.js";
import { regexFilterPipe } from "./regex-filter.js";

export const plainPipe = definePipe({
  type: "Pipe",
  summary: "Forwards every record. A pipe without `Type` is this one.",
  options: {},
  createStage: async (_options, records) => ({ records }),
});

export const pipes = new Registry<PipeDeclaration>([plainPipe, regexFilterPipe, emfPipe]);
