import { type RecordParser, UnparsableRecord } from "../../contracts/parser.js";
import { CHANGED, DISCARDED, SET_ASIDE } from "../../contracts/step-counters.js";
import type { TransformContext } from "../../contracts/transform.js";
import { PatternTimeout } from "../../platform/dotnet/regex/timeout.js";
import { CONTINUED, CUT, MAX_RECORD_BYTES } from "../../transport/batch/layout.js";
import type { Stage } from "../pipe.js";
import { compileCondition } from "./conditions/index.js";
import { hashOf } from "./hash.js";
import { type ConfiguredStep, effectsOf, fieldsNamedIn, steps } from "./index.js";
import { MissingFields } from "./missing-fields.js";
import { moduleStep } from "./module/index.js";
import { SteppedParser } from "./record/stepped-parser.js";

async function compile(
  configured: ConfiguredStep,
  index: number,
  all: readonly ConfiguredStep[],
  context: TransformContext,
) {
  const { Type, When } = configured;
  const declaration = steps.get(Type);
  const name = `Steps[${index}] (${Type})`;
  const ordinal = all.slice(0, index).filter((step) => step.Type === Type).length;
  const hidesLater = all.slice(index + 1).some((step) => effectsOf(step).hides !== undefined);
  return {
    name,
    applies: When && !declaration.testsItself ? compileCondition(When) : undefined,
    work: await declaration.create(configured, { ...context, ordinal, hidesLater }),
    missing: new MissingFields(name, fieldsNamedIn(configured, true)),
    /** A secret may lie across a cut. */
    needsWholeRecords: effectsOf(configured).hides !== undefined,
  };
}

/** Puts the steps behind a pipe's own filter, and all else that it does behind them. */
export async function withSteps(
  configured: readonly ConfiguredStep[],
  parser: RecordParser,
  createStage: (parser: RecordParser) => Promise<Stage>,
  context: TransformContext,
): Promise<Stage> {
  const compiled = await Promise.all(configured.map((step, index) => compile(step, index, configured, context)));
  const stepped = new SteppedParser(parser);
  const { record } = stepped;
  const stage = await createStage(stepped);
  const tallies = configured.flatMap(() => [0, 0, 0]);
  const written = Buffer.from(JSON.stringify(configured));
  context.counters.steps.begin(
    configured.map(({ Type }) => Type),
    hashOf(written, 0, written.length),
  );

  function passes(index: number): boolean {
    const isPiece = (record.batch.flags[index]! & (CUT | CONTINUED)) !== 0;
    let at = 0;
    try {
      for (; at < compiled.length; at++) {
        const { applies, work, missing, needsWholeRecords } = compiled[at]!;
        if (isPiece && needsWholeRecords) {
          throw new UnparsableRecord(`it is a piece of a record longer than ${MAX_RECORD_BYTES} bytes`);
        }
        if (!missing.isDone) missing.look(record);
        const outcome = !applies || applies(record) ? work(record) : "unchanged";
        if (outcome !== "unchanged") tallies[3 * at + (outcome === "changed" ? CHANGED : DISCARDED)]!++;
        if (outcome === "discarded") return false;
      }
    } catch (error) {
      if (error instanceof UnparsableRecord || error instanceof PatternTimeout) tallies[3 * at + SET_ASIDE]!++;
      throw error instanceof UnparsableRecord ? new UnparsableRecord(`${compiled[at]!.name}: ${error.reason}`) : error;
    }
    stepped.finish();
    return true;
  }

  const modules = configured.flatMap(({ Type }, at) => (Type === moduleStep.type ? at : []));
  const { filter } = stage;
  return {
    ...stage,
    hasSteps: true,
    mayBeSlow: modules.length > 0,
    blame() {
      if (modules.length === 0) return undefined;
      tallies[3 * modules[0]! + SET_ASIDE]!++;
      const named = modules.map((at) => `${compiled[at]!.name}, ${configured[at]!.Path},`).join(" or ");
      return `${named} kept crashing or stalling the pipe on it. Fix: mend the module, then run "tailrace queue replay"`;
    },
    filter: filter ? (index) => filter(index) && passes(index) : passes,
    close() {
      for (const { missing } of compiled) missing.report(context);
      const counted = [...tallies];
      tallies.fill(0);
      return counted;
    },
  };
}
