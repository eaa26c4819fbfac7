import { InputError } from "../../base/errors.js";
import { list, type Options, type Values, variant } from "../../contracts/options.js";
import { Registry } from "../../contracts/registry.js";
import { MAX_STEPS } from "../../contracts/step-counters.js";
import { type Condition, condition, fieldsTestedBy } from "./conditions/index.js";
import { convertStep } from "./convert.js";
import { discardStep } from "./discard.js";
import { keepStep } from "./keep.js";
import { maskStep } from "./mask.js";
import { moduleStep } from "./module/index.js";
import { parseStep } from "./parse.js";
import { removeStep } from "./remove.js";
import { renameStep } from "./rename.js";
import { sampleStep } from "./sample.js";
import { setStep } from "./set.js";
import type { Effects, StepDeclaration } from "./step.js";

const TYPES: StepDeclaration[] = [
  keepStep,
  discardStep,
  sampleStep,
  parseStep,
  setStep,
  renameStep,
  removeStep,
  convertStep,
  maskStep,
  moduleStep,
];

const When = condition("The records to work on. Others pass unchanged.");

export const steps = new Registry(TYPES.map((step) => ({ ...step, options: { When, ...step.options } })));

/** One item of a pipe's `Steps`. */
export type ConfiguredStep = Values<Options> & { Type: string; When?: Condition };

const synonyms = {
  drop: "Discard",
  exclude: "Discard",
  filter: "Keep",
  grep: "Keep",
  redact: "Mask",
  delete: "Remove",
  add: "Set",
};

export const stepOptions = {
  Steps: list(variant<ConfiguredStep>("Step", steps.all)({ doc: "One step.", required: true, synonyms }))({
    doc: "What to do with each record, in order: after the pipe's own filter, and before EMF and the sink's format.",
    strict: true,
    check({ length }) {
      if (length > MAX_STEPS) throw new InputError(`there are ${length} steps`, `use at most ${MAX_STEPS}`);
    },
  }),
};

export const stepsOf = (options: Values<Options> | undefined) => (options?.Steps ?? []) as readonly ConfiguredStep[];

export const effectsOf = (step: ConfiguredStep): Effects => steps.get(step.Type).effects?.(step) ?? {};

/** The fields that a step reads. `asNeeded`: not those that it only tests for being there. */
export const fieldsNamedIn = (step: ConfiguredStep, asNeeded = false): string[] => [
  ...new Set([
    ...fieldsTestedBy(step.When, asNeeded),
    ...(effectsOf(step).reads ?? []).flatMap((field) => field ?? []),
  ]),
];
