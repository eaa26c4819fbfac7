import { InputError } from "../../base/errors.js";
import { seededRandom } from "../../base/random.js";
import type { Supervised } from "./supervised.js";

const MODES = ["kill", "throw", "hang", "oom"] as const;
const KINDS = ["source", "pipe", "sink"] as const;

export interface Chaos {
  modes: (typeof MODES)[number][];
  everyMs: number;
  kinds: readonly (typeof KINDS)[number][];
  seed: number;
}

function wordsOf<Word extends string>(text: string, known: readonly Word[], flag: string): Word[] {
  const words = text.split(",");
  const unknown = words.find((word) => !known.includes(word as Word));
  if (unknown === undefined) return words as Word[];
  throw new InputError(`${flag}: "${unknown}" is not known`, `use ${known.join(", ")}, or several joined by commas`);
}

/** `spec` is MODE:MS. */
export function parseChaos(spec: string, kinds: string | undefined, seed: number): Chaos {
  const [, modes, everyMs] = /^(.+):([1-9]\d{0,8})$/.exec(spec) ?? [];
  if (!modes) throw new InputError(`--chaos: "${spec}" is not MODE:MS`, "write, for example, --chaos kill:400");
  return {
    modes: wordsOf(modes, MODES, "--chaos"),
    everyMs: Number(everyMs),
    kinds: kinds === undefined ? KINDS : wordsOf(kinds, KINDS, "--chaos-only"),
    seed,
  };
}

/** Faults one random running actor at each interval, until `signal` aborts. */
export function unleash(chaos: Chaos, actors: () => Supervised[], signal: AbortSignal): void {
  const random = seededRandom(chaos.seed);
  const timer = setInterval(() => {
    const running = actors().filter(({ thread, role }) => thread && chaos.kinds.includes(role.kind));
    if (running.length > 0) random.pick(running).inject(random.pick(chaos.modes));
  }, chaos.everyMs);
  signal.addEventListener("abort", () => clearInterval(timer));
}
