// Turns a seed into a history: plain data, from which any step can be left out.
import { parse } from "node:path";
import { seededRandom } from "#src/base/random.js";
import { FILTERS, SCHEMES } from "./schemes.js";

const STEPS = 16;
const HOUR_MS = 3_600_000;
/** On Windows a link needs a privilege, and a mode cannot forbid reading. */
const IS_POSIX = process.platform !== "win32";

export const schemeOf = (seed) => Object.keys(SCHEMES)[seed % Object.keys(SCHEMES).length];

function setupFrom(random, scheme) {
  const { shifts, dropsExt, anonymous } = SCHEMES[scheme];
  const { filter, ours, neighbours } = random.pick(FILTERS);
  const collides = (name) => dropsExt && ours.some((own) => parse(own).name === parse(name).name);
  const link = random.pick([false, false, false, "own folder", "shared folder", "two hops"]);
  const relinks = IS_POSIX && link && !shifts && random.below(3) === 0;
  const method = random.pick(["rename", "rename", "copytruncate"]);
  return {
    scheme,
    filter,
    ours,
    neighbours: neighbours.filter((name) => random.below(2) && !collides(name)),
    link: IS_POSIX && link,
    method: relinks ? "relink" : method,
    compress: random.pick([false, false, "at once", "delayed"]),
    archivesKeepTime: random.below(3) > 0,
    earlierGenerations: random.pick([0, 0, 2]),
    // Nothing would show that an empty file had been written to, and copied to a name that says nothing.
    startsEmpty: random.below(3) === 0 && !anonymous,
    headerLines: random.pick([0, 0, 2, 40]),
    multiLine: random.below(3) === 0,
    encoding: random.pick(["utf8", "utf8", "utf16le"]),
    lineEnd: random.pick(["\n", "\r\n"]),
    intervalMs: random.pick([20, 100]),
  };
}

export function planFrom(seed) {
  const random = seededRandom(seed);
  const setup = setupFrom(random, schemeOf(seed));
  const ours = () => random.pick(setup.ours);
  const any = () => random.pick([ours(), ...setup.ours, ...setup.neighbours]);
  const sometimes = (kind) => (random.below(3) === 0 ? [kind] : []);
  const often = (times, kind) => Array(times).fill(kind);
  const kinds = [
    ...often(4, () => ({
      do: "write",
      log: any(),
      records: random.pick([1, 2, 5, 5, 2000]),
      bytesHeldBack: random.pick([0, random.below(12)]),
    })),
    ...often(6, () => ({
      do: "rotate",
      log: random.pick([any(), "all"]),
      recordsBefore: random.pick([0, 1, 3, 3]),
      lateRecords: random.pick([0, 0, 2]),
      pauseMs: random.pick([0, 0, 5, 50]),
      archiveHalfWritten: random.below(3) === 0,
    })),
    ...often(2, () => ({ do: "pause", ms: random.below(60) })),
    ...often(2, () => ({ do: "stop" })),
    ...often(2, () => ({ do: "run" })),
    ...often(2, () => ({ do: "fallBehind", log: ours() })),
    () => ({ do: "catchUp" }),
    () => ({ do: "drain" }),
    () => ({ do: "deleteOld", log: any() }),
    ...sometimes(() => ({ do: "deleteRead", log: ours() })),
    ...sometimes(() => ({ do: "loseUnread", log: ours(), by: random.pick(["deleting", "moving far away"]) })),
    ...sometimes(() => ({ do: "stepClock", ms: random.pick([-24, -1, 1, 24]) * HOUR_MS })),
    ...sometimes(() => ({ do: "deny", log: ours(), what: random.pick(["live", "rotated", "rotated", "folder"]) })),
  ];
  const steps = Array.from({ length: STEPS }, () => random.pick(kinds)());
  return { seed, setup, steps: steps.filter((step) => IS_POSIX || step.do !== "deny") };
}

const describeKeys = (keys) =>
  Object.entries(keys)
    .filter(([, value]) => value && value.length !== 0)
    .map(([key, value]) => (value === true ? key : `${key}=${JSON.stringify(value)}`))
    .join(" ");

export const describePlan = ({ setup, steps }) =>
  [describeKeys(setup), ...steps.map(({ do: name, ...keys }) => `  ${name} ${describeKeys(keys)}`)].join("\n");

/** Leaves out every step and feature without which the plan `stillFails`. */
export async function shrink(plan, stillFails) {
  let smallest = plan;
  const attempt = async (change) => {
    if (await stillFails({ ...smallest, ...change })) smallest = { ...smallest, ...change };
  };
  for (const step of plan.steps.toReversed()) await attempt({ steps: smallest.steps.filter((each) => each !== step) });
  const plain = { neighbours: [], compress: false, earlierGenerations: 0, headerLines: 0, encoding: "utf8" };
  for (const [key, value] of Object.entries({ ...plain, startsEmpty: false, multiLine: false })) {
    if (`${plan.setup[key]}` !== `${value}`) await attempt({ setup: { ...smallest.setup, [key]: value } });
  }
  return smallest;
}
