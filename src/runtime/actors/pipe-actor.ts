import { setImmediate as nextTurn } from "node:timers/promises";
import { pause } from "../../base/abortable-pause.js";
import { messageOf } from "../../base/errors.js";
import type { Transform, Transformed } from "../../contracts/transform.js";
import { Batch } from "../../transport/batch/batch.js";
import type { Packed } from "../../transport/batch/layout.js";
import { RingReader } from "../../transport/ring/reader.js";
import { type Frame, Ring } from "../../transport/ring/ring.js";
import { RingWriter } from "../../transport/ring/writer.js";
import { createTransform } from "../flow/transform.js";
import { type Loan, PooledTransform } from "../pool/pooled-transform.js";
import { indexOf, progressAfter, progressAt, SINK_SLOT, sequenceOf, unpackSourceFrame } from "./frames.js";
import type { Actor, PipeJob, ProducerControl } from "./protocol.js";
import type { Runtime } from "./runtime.js";
import { Sampler } from "./sampler.js";

const STORE_RETRY_MS = 1000;
const PART_RECORDS = 1024;

/** Records of a source batch that have been read and not yet passed on. */
interface Work {
  frame: Frame;
  batch: Batch;
  from: number;
  to: number;
  /** Its first output, when that is made ahead of its turn: by a pool thread, or by this one. */
  loan?: Loan;
  result?: Transformed;
}

class Pipe {
  readonly sampler = new Sampler();
  readonly #reader: RingReader;
  readonly #writer: RingWriter;
  readonly #pool: PooledTransform;
  readonly #queue: Work[] = [];
  /** What is left of the batch whose first parts are queued. */
  #rest: Work | undefined;
  /** How far the predecessors of this thread got. */
  readonly #resumeAt: number;

  constructor(
    readonly job: PipeJob,
    readonly runtime: Runtime,
    readonly transform: Transform,
    readonly signal: AbortSignal,
  ) {
    this.#reader = new RingReader(new Ring(job.input), job.slot);
    this.#writer = new RingWriter(new Ring(job.output));
    this.#pool = new PooledTransform(job.flow, runtime.context);
    this.#resumeAt = this.#writer.ring.lastTag(SINK_SLOT);
  }

  async run(): Promise<void> {
    while (!this.signal.aborted) {
      if (this.#queue.length === 0) this.#enqueue(this.#rest ?? this.#open(await this.#reader.next(this.signal)));
      await this.#workAhead();
      const work = this.#queue.shift();
      if (!work || !(await this.#pass(work))) continue;
      if (work.to === work.batch.count) this.#reader.release(work.frame);
      // A pipe that always has more to do must still hear a stop.
      await nextTurn();
    }
  }

  #open(frame: Frame | undefined): Work | undefined {
    // A predecessor may have died between passing a batch on and releasing it.
    for (; frame && frame.tag < sequenceOf(this.#resumeAt); frame = this.#reader.read()) this.#reader.release(frame);
    if (!frame) return undefined;
    const { batch } = unpackSourceFrame(frame.payload);
    return { frame, batch, from: this.#firstNew(batch, frame.tag), to: batch.count };
  }

  /** Queues the work; with a pool, only its first part, as the ring holds too few batches to go round. */
  #enqueue(whole: Work | undefined): Work | undefined {
    if (!whole) return undefined;
    const to = this.#pool.window > 0 ? Math.min(whole.to, whole.from + PART_RECORDS) : whole.to;
    this.#rest = to < whole.to ? { ...whole, from: to } : undefined;
    const work = { ...whole, to };
    this.#queue.push(work);
    return work;
  }

  /** With a pool: keeps its threads fed, and works on later parts until the oldest one is back. */
  async #workAhead(): Promise<void> {
    while (this.#queue.length > 0 && this.#queue.length < this.#pool.window) {
      if (!this.#pool.hasRoom && this.#queue[0]?.loan?.settled !== false) return;
      const work = this.#enqueue(this.#rest ?? this.#open(this.#reader.read()));
      if (!work) return;
      const { batch, from, to, frame } = work;
      if (this.#pool.hasRoom) work.loan = this.#pool.lend(batch, from, to, frame.tag);
      else {
        const result = this.transform.run(batch, from, frame.tag, to);
        work.result = { ...result, output: Batch.from(result.output) };
        await nextTurn();
      }
    }
  }

  /** False: the pipe is stopping, and its successor will go on from the last output. */
  async #pass(work: Work): Promise<boolean> {
    const { batch, frame, loan, to } = work;
    const sequence = frame.tag;
    let { from } = work;
    let ready = work.result ?? (await loan?.result);
    // Even a batch that yields nothing gets an output, for its acknowledgement to move the bookmark.
    do {
      const result = ready ?? this.transform.run(batch, from, sequence, to);
      ready = undefined;
      const progress = result.next < batch.count ? progressAt(sequence, result.next) : progressAfter(sequence);
      if (!(await this.#keep(result.setAside, sequence))) return false;
      if (!(await this.#writer.write(this.#counting(result, from), progress, this.signal, frame.waitedMs)))
        return false;
      this.runtime.context.guard.beat();
      this.sampler.offer(result.output);
      from = result.next;
      if (from < to) await nextTurn();
    } while (from < to);
    loan?.end();
    return true;
  }

  /** Counts as it is written: publishing wakes the sink, and a thread that has lost its core to that may be ended first. */
  #counting({ output, next, count, filtered, stepTallies }: Transformed, from: number): Packed {
    const { counters } = this.runtime.context;
    return {
      byteLength: output.byteLength,
      writeTo(target) {
        output.writeTo(target);
        counters.add("received", next - from);
        counters.add("sent", count);
        counters.add("filtered", filtered);
        if (stepTallies) counters.steps.add(stepTallies);
      },
    };
  }

  /** The first record that neither an earlier thread nor an earlier process has dealt with. */
  #firstNew(batch: Batch, sequence: number): number {
    let index = sequence === sequenceOf(this.#resumeAt) ? indexOf(this.#resumeAt) : 0;
    const { delivered } = this.job;
    const position = delivered.size > 0 ? delivered.get(batch.meta.stream ?? "") : undefined;
    if (position !== undefined) while (index < batch.count && batch.positions[index]! <= position) index++;
    while (index < batch.count && batch.isDone(index)) index++;
    return index;
  }

  /** Waits until set-aside records are durable: the output that follows lets the bookmark pass them. */
  async #keep(setAside: Transformed["setAside"], sequence: number): Promise<boolean> {
    if (setAside.length === 0) return true;
    const records = setAside.map(({ index, ...record }) => ({ ...record, progress: progressAt(sequence, index) }));
    while (!this.signal.aborted) {
      try {
        await this.runtime.host.call("setAside", [records]);
        this.runtime.reportProblem(undefined);
        return true;
      } catch (error) {
        this.runtime.reportProblem(`cannot set records aside, so the flow waits: ${messageOf(error)}`);
        await pause(STORE_RETRY_MS, this.signal);
      }
    }
    return false;
  }
}

export async function startPipe(job: PipeJob, runtime: Runtime): Promise<Actor<ProducerControl>> {
  const stopping = new AbortController();
  const pipe = new Pipe(job, runtime, await createTransform(job.flow, runtime.context), stopping.signal);
  // A turn later, so that the supervisor hears of the start even if the first record hangs.
  const running = nextTurn().then(() => pipe.run());
  return {
    sample: () => pipe.sampler.take(),
    async stop() {
      stopping.abort();
      await running;
      pipe.transform.end?.();
    },
  };
}
