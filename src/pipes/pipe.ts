import type { ActorContext, Declaration } from "../contracts/declaration.js";
import type { Options, Values } from "../contracts/options.js";
import type { RecordParser } from "../contracts/parser.js";
import { poolOptions } from "../contracts/pool-options.js";
import type { Batch } from "../transport/batch/batch.js";
import { stepOptions } from "./steps/index.js";

/** What one type of pipe does between the source's parser and the sink's format. */
export interface Stage {
  /** The records that go on. */
  records: RecordParser;
  /** Called for each batch, before `filter`. */
  open?(batch: Batch): void;
  /** Whether the selected record passes. It may edit the table, and throw an `UnparsableRecord`. */
  filter?(index: number): boolean;
  /** Called after each run of records. Returns what its steps did in that. */
  close?(): number[];
  /** The reason for a record on which the pipe's thread kept dying, if a step is the likely cause. It counts it. */
  blame?(): string | undefined;
  /** No raw record may leave, even by a replay. */
  hasSteps?: true;
  /** A record can take any time, as in a user's code. */
  mayBeSlow?: boolean;
  /** Even as plain text, the records mean nothing once they are cut. */
  indivisible?: true;
}

export interface PipeDeclaration<O extends Options = Options> extends Declaration<O> {
  /** Runs in the pipe's worker. */
  createStage(options: Values<O>, parser: RecordParser, context: ActorContext): Promise<Stage>;
}

/** Every pipe has `Steps` and the keys of the pool too. */
export const definePipe = <O extends Options>(declaration: PipeDeclaration<O>): PipeDeclaration<O> => ({
  ...declaration,
  options: { ...declaration.options, ...stepOptions, ...poolOptions },
});
