import { CUES } from "../../../platform/simd/workspace.js";
import { awsKeys } from "./aws-key.js";
import { bearerTokens } from "./bearer-token.js";
import { type Detector, type Hits, merged } from "./bytes.js";
import { cardNumbers } from "./card-number.js";
import { emails } from "./email.js";
import { ipAddresses } from "./ip-address.js";
import { Unescaped } from "./unescape.js";

export const DETECTORS = {
  CardNumber: cardNumbers,
  Email: emails,
  IPAddress: ipAddresses,
  AwsKey: awsKeys,
  BearerToken: bearerTokens,
};

const CUES_OF = new Map([
  [cardNumbers, CUES.digitGroups],
  [emails, CUES.atSign],
]);

/** The last of these rising offsets that is at most `offset`, by its index. */
function indexAt(offsets: Uint32Array, count: number, offset: number): number {
  let [low, high] = [0, count + 1];
  while (high - low > 1) {
    const middle = (low + high) >>> 1;
    if (offsets[middle]! <= offset) low = middle;
    else high = middle;
  }
  return low;
}

/** Runs detectors on a text as it is written, and as it reads once its escapes are undone. */
export class Finder {
  readonly #plain = new Unescaped();

  constructor(readonly detectors: readonly Detector[]) {}

  /** Undefined when one of the detectors has none. */
  get cues(): number | undefined {
    const each = this.detectors.map((detect) => CUES_OF.get(detect));
    return each.includes(undefined) ? undefined : each.reduce((all, cues) => all! | cues!);
  }

  /** In order and apart. None begins or ends inside an escape. `cues` are those that the text has, if known. */
  find(bytes: Uint8Array, start: number, end: number, cues = -1): Hits {
    const plain = this.#plain;
    const isEscaped = plain.load(bytes, start, end);
    const hits: Hits = [];
    for (const detect of this.detectors) {
      if (((CUES_OF.get(detect) ?? -1) & cues) === 0) continue;
      if (isEscaped) this.#findBothWays(detect, bytes, start, end, hits);
      else detect(bytes, start, end, hits);
    }
    return merged(hits);
  }

  /** What looks like an escape may be none, as in `100%4111...`; where the two readings overlap, it is one. */
  #findBothWays(detect: Detector, bytes: Uint8Array, start: number, end: number, hits: Hits): void {
    const { offsets, length } = this.#plain;
    const [found, written]: [Hits, Hits] = [[], []];
    detect(this.#plain.bytes, 0, length, found);
    detect(bytes, start, end, written);
    const sure = merged(found).map((at) => offsets[at]!);
    const others = merged(written);
    for (const offset of sure) hits.push(offset);
    for (let at = 0, next = 0; at < others.length; at += 2) {
      const [from, to] = [others[at]!, others[at + 1]!];
      while (next < sure.length && sure[next + 1]! <= from) next += 2;
      const overlaps = next < sure.length && sure[next]! < to;
      // Unless the escape was all that it had more.
      const begin = overlaps ? Math.max(from, sure[next]!) : from;
      if (overlaps && to <= sure[next + 1]!) continue;
      hits.push(offsets[indexAt(offsets, length, begin)]!, offsets[indexAt(offsets, length, to - 1) + 1]!);
    }
  }
}
