import type { RecordList, Run } from "../../contracts/destination.js";
import type { OpenBatch } from "./open-batch.js";

export class OpenRun implements Run {
  constructor(
    readonly open: OpenBatch,
    readonly from: number,
    public to: number,
  ) {}

  get batch() {
    return this.open.batch;
  }
}

/** The records taken for one request. */
export class Selection implements RecordList {
  readonly runs: OpenRun[] = [];
  count = 0;
  bytes = 0;

  /** Records of one batch that have been taken already. */
  static of(open: OpenBatch, indexes: readonly number[]): Selection {
    const selection = new Selection();
    const { starts, ends } = open.batch;
    for (const index of indexes) {
      const run = selection.runs.at(-1);
      if (run?.to === index) run.to++;
      else selection.runs.push(new OpenRun(open, index, index + 1));
      selection.bytes += ends[index]! - starts[index]!;
    }
    selection.count = indexes.length;
    return selection;
  }

  /** Of the first record. */
  get label(): string | undefined {
    const { batch, from } = this.runs[0]!;
    return batch.label(from);
  }

  /** Records `from` up to but excluding `to`, counted across the runs. */
  slice(from: number, to: number): Selection {
    const part = new Selection();
    let passed = 0;
    for (const run of this.runs) {
      const first = run.from + Math.max(0, from - passed);
      const last = Math.min(run.to, run.from + to - passed);
      passed += run.to - run.from;
      if (first >= last) continue;
      part.runs.push(new OpenRun(run.open, first, last));
      part.count += last - first;
      const { starts, ends } = run.batch;
      for (let index = first; index < last; index++) part.bytes += ends[index]! - starts[index]!;
    }
    return part;
  }

  /** Calls `visit` for each record, with its index in the selection and in its batch. */
  forEach(visit: (position: number, open: OpenBatch, index: number) => void): void {
    let position = 0;
    for (const { open, from, to } of this.runs)
      for (let index = from; index < to; index++) visit(position++, open, index);
  }

  markDone(): void {
    for (const { open, from, to } of this.runs) open.markDone(from, to);
  }

  /** See `OpenBatch.markSent`. */
  markSent(): number {
    return this.runs.reduce((count, { open, from, to }) => count + open.markSent(from, to), 0);
  }

  putBack(): void {
    for (const { open, from, to } of this.runs) open.putBack(from, to);
  }
}
