// An engine in this process, between real rings and a destination that the test plays.
import { logTo } from "#src/base/log/log.js";
import { Counters } from "#src/contracts/counters.js";
import { Guard } from "#src/contracts/guard.js";
import { Engine } from "#src/sinks/delivery/engine.js";
import { Health } from "#src/sinks/delivery/health.js";
import { Input } from "#src/sinks/delivery/input.js";
import { Batch } from "#src/transport/batch/batch.js";
import { BatchBuilder } from "#src/transport/batch/builder.js";
import { WRITER_BELL } from "#src/transport/ring/layout.js";
import { RingReader } from "#src/transport/ring/reader.js";
import { Ring } from "#src/transport/ring/ring.js";
import { RingWriter } from "#src/transport/ring/writer.js";

const never = new AbortController().signal;

/** A ring that `engine` reads. `write` takes a `Batch`, or a list of `{ text, label, time }`. */
function feed(engine, { bytes, readAt, isPostponed }) {
  const ring = Ring.create(bytes);
  const input = new Input(new RingReader(ring, ring.addReader()), isPostponed);
  const writer = new RingWriter(ring);
  const builder = new BatchBuilder();
  let written = Promise.resolve();
  let tag = 0;
  engine.attach(input);
  return {
    input,
    write(records, waitedMs) {
      for (const { text, ...info } of Array.isArray(records) ? records : []) builder.add(text, info);
      const batch = Array.isArray(records) ? Batch.from(builder.finish({ readAt: readAt ?? Date.now() })) : records;
      written = written.then(() => writer.write(batch, tag++, never, waitedMs));
      return written;
    },
    emptied: () => written.then(() => ring.until(WRITER_BELL, () => ring.used === 0, never)),
  };
}

/** `answer` gets each request's records, and returns the refusals or throws. */
export function startEngine(setup) {
  const { limits, options, answer, guard = new Guard(), strikes, encoding, readAt, ringBytes = 1 << 14 } = setup;
  const destination = {
    limits: { records: 500, bytes: 1e6, recordOverhead: 0, intervalMs: 1, inFlight: 4, ...limits },
    encode({ runs }) {
      const records = runs.flatMap(({ batch, from, to }) =>
        Array.from({ length: to - from }, (_, at) => from + at).map((index) => ({
          text: batch.text(index),
          label: batch.label(index),
          time: batch.times[index],
        })),
      );
      encoding?.(records);
      return records;
    },
    send: async (records) => answer(records),
  };
  const sink = { setAside: [], counters: new Counters(), hasRoom: true };
  sink.engine = new Engine(
    destination,
    { RequestTimeout: 60, ...options },
    {
      ...{ guard, strikes, counters: sink.counters, health: new Health(), log: logTo(() => {}), reportNotice() {} },
      reportProblem: (problem) => Object.assign(sink, { problem }),
      setAside: async (records) =>
        void sink.setAside.push(...records.map(({ bytes }) => Buffer.from(bytes).toString())),
      async postpone(bytes) {
        if (!sink.hasRoom) throw new Error("there is no room");
        void sink.postponed.write(new Batch(bytes));
      },
    },
  );
  sink.feed = (isPostponed) => feed(sink.engine, { bytes: ringBytes, readAt, isPostponed });
  sink.postponed = sink.feed(true);
  sink.live = sink.feed();
  return sink;
}
