// Masks regions of a weave, each copy before the origin that holds it.
import { merged } from "../detect/bytes.js";
import type { Masker, Span } from "../step.js";
import { clipped, replacing, type Splice, splicesIn } from "./splices.js";
import { type Copy, holds, overlaps, type Weave } from "./weave.js";

export class Masking {
  /** The copies in which something was masked, which their origins show already. */
  readonly #done: Copy[] = [];

  /** `note` hears of each stretch before it is replaced. */
  constructor(
    readonly weave: Weave,
    readonly masker: Masker,
    readonly note?: (secret: Span) => void,
  ) {}

  everywhere(hasColumns: boolean): void {
    const { weave } = this;
    if (weave.copies.length > 0) this.#copies(() => true);
    if (weave.text) this.#apply(weave.text, this.#splicesOf(weave.text, hasColumns));
    // A region moves when it is masked, so they are told by their first rows.
    const regions = new Map<number, number>();
    for (let row = 0; row < weave.table.count; row++) {
      const region = weave.isInText(row) ? undefined : weave.regionOf(weave.spanOf(row));
      if (region && !weave.copies.includes(region as Copy)) regions.set(region.start, row);
    }
    for (const row of regions.values()) {
      const region = weave.regionOf(weave.spanOf(row))!;
      this.#apply(region, this.#splicesOf(region));
    }
  }

  /** `locate` gives spans of one region, as they are at the time. */
  within(locate: () => readonly Span[]): void {
    const { weave, masker } = this;
    this.#copies((copy) => locate().some((value) => !holds(copy, value) && weave.isWithin(copy.origin, value)));
    const values = locate();
    const region = values[0] && weave.regionOf(values[0]);
    if (!region) return;
    const { bytes } = weave.table.space;
    // A token is known by the name before it, which is outside its value.
    const inContext = region.isJson && masker.needsNoEdges ? masker.find(bytes, region.start, region.end) : undefined;
    const narrowed = inContext && {
      ...masker,
      find: (_: Buffer, from: number, to: number) => clipped(inContext, from, to),
    };
    const splices = values.flatMap((value) => this.#splicesOf({ ...value, isJson: region.isJson }, false, narrowed));
    this.#apply(region, splices);
  }

  #copies(isWanted: (copy: Copy) => boolean): void {
    const { copies } = this.weave;
    for (const copy of copies.toReversed()) {
      if (copies.includes(copy) && isWanted(copy) && this.#apply(copy, this.#splicesOf(copy))) this.#done.push(copy);
    }
  }

  /** A pattern is also tried on each field in a text, as it may begin with `^`. In columns that reading wins. */
  #splicesOf(span: Span, hasColumns = false, masker = this.masker): Splice[] {
    const { weave } = this;
    const { bytes } = weave.table.space;
    if (span.isJson || masker.needsNoEdges) return splicesIn(bytes, span, masker);
    const hits: number[] = [];
    const matched: Span[] = [...this.#done.map(({ origin }) => ({ ...origin, isJson: false }))];
    for (let row = 0; row < weave.table.count; row++) {
      const field = weave.spanOf(row);
      const own = holds(span, field) && !holds(field, span) ? masker.find(bytes, field.start, field.end) : [];
      for (const offset of own) hits.push(offset);
      if (own.length > 0) matched.push(field);
    }
    const whole = masker.find(bytes, span.start, span.end);
    for (let at = 0; at < whole.length; at += 2) {
      const hit = { start: whole[at]!, end: whole[at + 1]! };
      if (!hasColumns || !matched.some((field) => overlaps(field, hit))) hits.push(hit.start, hit.end);
    }
    return replacing(bytes, merged(hits), masker.replacement);
  }

  #apply(region: Span, found: Splice[]): boolean {
    const { weave, masker } = this;
    const isRepeat = (splice: Splice) =>
      this.#done.some(({ origin }) => holds(origin, splice)) && weave.read(splice).includes(masker.replacement);
    const splices = this.#done.length > 0 ? found.filter((splice) => !isRepeat(splice)) : found;
    if (this.note) for (const { start, end } of splices) this.note({ start, end, isJson: region.isJson });
    weave.splice(splices, masker.replacement);
    return splices.length > 0;
  }
}
