// Gives each batch what its times depend on beyond its own records: when the file was written, the time of the
// record before, and the order of day and month. Only the source sees a file's batches in order, and only its
// bookmark outlives a restart.
import type { Guard } from "../../../contracts/guard.js";
import { type FileDetail, type Heading, headingOf } from "../../../records/parsers/heading.js";
import { createHindsight } from "../../../records/parsers/index.js";
import { hasOnlyClock } from "../../../records/parsers/timeline.js";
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

const HEAD_BYTES = 4096;

/** For a bookmark that does not tell: whether the W3C directives at a file's top, before `offset`, ask for local time. */
export function saysLocalTime(content: Content, offset: number): boolean {
  const head = Buffer.allocUnsafe(Math.min(offset, HEAD_BYTES));
  const length = offset && content.read(head, head.length, 0);
  // Without its zeros, ASCII is the same in every encoding.
  return /#Time Format:\s*local/i.test(head.toString("latin1", 0, length).replaceAll("\0", ""));
}

export class Timekeeper {
  readonly #isW3c: boolean;
  readonly #times: ReturnType<typeof timesOf>;
  readonly #hasNoFormat: boolean;
  readonly #hindsight: ReturnType<typeof createHindsight>;
  readonly #guard: Guard;
  #copy = Buffer.alloc(0);

  constructor(source: FileSource, guard: Guard) {
    this.#isW3c = source.type === "W3SVCLogSource";
    this.#times = timesOf(source);
    this.#hasNoFormat = this.#times !== "none" && source.RecordParser !== "SysLog" && !source.TimestampFormat;
    this.#hindsight = createHindsight(source.type, source);
    this.#guard = guard;
  }

  /** The detail for the records that were cut under `heading`. */
  detail(heading: Heading, content: Content): FileDetail {
    return { ...headingOf(heading), writtenAt: this.#times === "none" ? undefined : Number(content.stats().mtimeMs) };
  }

  /** Brings `heading` up to the end of the batch. As a rule, only its last record is parsed. */
  pass(packed: Packed, heading: Heading, unit: number): void {
    const needsPrevious = this.#isW3c ? heading.localTime || hasOnlyClock(heading) : this.#times === "host";
    const needsOrder = this.#hasNoFormat && !heading.order;
    heading.previous = undefined;
    if (!needsPrevious && !needsOrder) return;
    if (packed.byteLength > this.#copy.length) this.#copy = Buffer.allocUnsafeSlow(packed.byteLength * 2);
    const bytes = this.#copy.subarray(0, packed.byteLength);
    packed.writeTo(bytes);
    const batch = new Batch(bytes);
    // Negative, as the cutter names lines by their offsets.
    const enter = (at: number) => this.#guard.enter(unit, -batch.positions[at]!);
    const { orders, timeline } = this.#hindsight;
    if (needsOrder) heading.order = orders.of(batch, enter);
    if (needsPrevious) heading.previous = timeline.before(batch, batch.count, enter);
    this.#guard.leave();
  }
}
