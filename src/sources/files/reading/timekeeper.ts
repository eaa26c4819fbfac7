// Gives each batch what its times depend on beyond its own records: when the file was written, and the time of the
// record before. Only the source sees a file's batches in order, and only its bookmark outlives a restart.
import type { Guard } from "../../../contracts/guard.js";
import { type FileDetail, type Heading, headingOf } from "../../../records/parsers/heading.js";
import { createTimeline } from "../../../records/parsers/index.js";
import { hasOnlyClock, type Timeline } from "../../../records/parsers/timeline.js";
import { Batch } from "../../../transport/batch/batch.js";
import type { Packed } from "../../../transport/batch/layout.js";
import type { Content } from "../content/content.js";
import type { FileSource } from "../options.js";

/** Whether the records have times of their own, and whether those can be on the host's clock. */
function timesOf({ type, RecordParser, TimestampField, TimeZoneKind }: FileSource): "none" | "utc" | "host" {
  if (type !== "DirectorySource") return type === "W3SVCLogSource" ? "none" : "host";
  if (RecordParser === "SysLog") return "host";
  if (RecordParser === "Regex" || RecordParser === "Timestamp")
    return (TimeZoneKind ?? "UTC") === "UTC" ? "utc" : "host";
  if (RecordParser === "SingleLine" || !TimestampField) return "none";
  return TimeZoneKind === "UTC" ? "utc" : "host";
}

export class Timekeeper {
  readonly #isW3c: boolean;
  readonly #times: ReturnType<typeof timesOf>;
  readonly #timeline: Timeline;
  readonly #guard: Guard;
  #copy = Buffer.alloc(0);

  constructor(source: FileSource, guard: Guard) {
    this.#isW3c = source.type === "W3SVCLogSource";
    this.#times = timesOf(source);
    this.#timeline = createTimeline(source.type, source);
    this.#guard = guard;
  }

  /** The detail for the records that were cut under `heading`. */
  detail(heading: Heading, content: Content): FileDetail {
    return { ...headingOf(heading), writtenAt: this.#times === "none" ? undefined : Number(content.stats().mtimeMs) };
  }

  /** `Heading.previous` for what follows the batch. As a rule, only its last record is parsed. */
  after(packed: Packed, heading: Heading, unit: number): number | undefined {
    if (this.#isW3c ? !heading.localTime && !hasOnlyClock(heading) : this.#times !== "host") return undefined;
    if (packed.byteLength > this.#copy.length) this.#copy = Buffer.allocUnsafeSlow(packed.byteLength * 2);
    const bytes = this.#copy.subarray(0, packed.byteLength);
    packed.writeTo(bytes);
    const batch = new Batch(bytes);
    // Negative, as the cutter names lines by their offsets.
    const previous = this.#timeline.before(batch, batch.count, (at) => this.#guard.enter(unit, -batch.positions[at]!));
    this.#guard.leave();
    return previous;
  }
}
