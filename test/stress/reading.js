/** A source that has been awake for this long has looked at its folder. */
const LOOKS_WITHIN_MS = 1000;
/** The agent promises about 3 s. Before that, an actor that hangs takes 4 s to be found. */
const ON_DISK_WITHIN_MS = 8000;

/** How far each source has surely read, judged by its status, and so what must be on disk whatever the sinks do. */
export class Reading {
  #byWriter = new Map();
  /** What was known to be read when, until it is old enough to be safe. */
  #marks = [];

  /** `onSafe` gets a writer, the number before which its records are safe, and whether the config was whole then. */
  constructor(onSafe) {
    this.onSafe = onSafe;
  }

  /** The records before `read` have been read by this process, and those before `safe` must survive it. */
  of(writer) {
    if (!this.#byWriter.has(writer)) this.#byWriter.set(writer, { read: 0, safe: 0 });
    return this.#byWriter.get(writer);
  }

  /** The process has ended, or cannot write. */
  forget() {
    this.#marks = [];
    for (const [writer, { safe }] of this.#byWriter) this.#byWriter.set(writer, { read: safe, safe });
  }

  /** `sources` pairs the layout's sources with their status, which was asked for at `askedAt`. */
  observe(sources, askedAt, whole) {
    const now = performance.now();
    for (const [source, { state, startedAt, bytesRead, bytesToRead }] of sources) {
      const { writer } = source;
      const known = this.of(writer);
      const { last } = known;
      const awakeSince = state === "running" && last?.startedAt === startedAt ? last.awakeSince : now;
      known.last = { startedAt, bytesRead, awakeSince, askedAt };
      // A hung source keeps its gauge, so it must also have read something since the last look.
      if (!last || bytesRead <= last.bytesRead || bytesToRead > 0) continue;
      const lookedAfter = last.askedAt - LOOKS_WITHIN_MS;
      if (lookedAfter < awakeSince) continue;
      source.hasPosition = true;
      known.read = writer.writtenBy(lookedAfter);
      this.#marks.push({ writer, number: known.read, at: now, whole });
    }
    while (askedAt - this.#marks[0]?.at >= ON_DISK_WITHIN_MS) {
      const mark = this.#marks.shift();
      this.of(mark.writer).safe = mark.number;
      this.onSafe(mark.writer, mark.number, mark.whole);
    }
  }
}
