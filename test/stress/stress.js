import { setTimeout as sleep } from "node:timers/promises";
import { seededRandom } from "#src/base/random.js";
import { FAULTS } from "./faults.js";
import { Rig } from "./rig.js";

const TICK_MS = 50;
/** With nothing new for this long after the faults have ended, what is missing is lost. */
const GIVE_UP_MS = 30_000;

const sum = (values) => values.reduce((total, value) => total + value, 0);

/**
 * Writes numbered records through the agent under a seeded mix of faults, then audits what arrived. It runs for
 * `seconds`, and on until it has seen `actorFaults` and `kills`. `tamper` lets a test damage the run, to show that the
 * audit notices.
 */
export async function stress({
  seed,
  seconds,
  rate,
  faults,
  chaos,
  chaosOnly,
  actorFaults = 0,
  kills = 0,
  tamper,
  giveUpMs = GIVE_UP_MS,
}) {
  const only = chaosOnly ? ["--chaos-only", chaosOnly] : [];
  const rig = new Rig((start) => (chaos ? ["--chaos", chaos, "--chaos-seed", `${seed + start}`, ...only] : []));
  const injected = Object.fromEntries(faults.map((name) => [name, 0]));
  const missing = () => sum(rig.sinks.map(({ audit }) => audit.missing));
  const restarts = () => sum(Object.values(rig.actorFaults));
  const samples = [];

  try {
    await rig.start();
    tamper?.(rig);
    const startedAt = performance.now();
    const elapsed = () => (performance.now() - startedAt) / 1000;
    const goesOn = () => elapsed() < seconds || restarts() < actorFaults || rig.processRecoveries.length < kills;

    // Each kind of fault has a schedule of its own, so that they overlap in every way.
    const inject = async (name, index) => {
      const random = seededRandom(seed * 100 + index);
      await sleep(random.below(2000));
      while (goesOn()) {
        injected[name]++;
        if (rig.agent) await FAULTS[name](rig, random);
        const restUntil =
          elapsed() + (name === "sigkill" || name === "rotate" ? 1 + random.next() * 6 : 4 + random.next() * 20);
        while (goesOn() && elapsed() < restUntil) await sleep(TICK_MS);
      }
    };
    const write = async () => {
      for (; goesOn(); await sleep(TICK_MS)) {
        for (const writer of rig.writers) writer.writeUpTo(Math.floor((elapsed() * rate) / rig.writers.length));
      }
    };
    const watch = async () => {
      for (; goesOn(); await sleep(2 * TICK_MS)) {
        await rig.observe();
        const behind = Math.max(...rig.sinks.map(({ audit }) => audit.missing));
        samples.push({ restarts: restarts(), behind, ...rig.resources() });
      }
    };
    await Promise.all([write(), watch(), ...faults.map(inject)]);

    const endedAt = performance.now();
    for (
      let progress = { at: endedAt };
      missing() > 0 && performance.now() - progress.at < giveUpMs;
      await sleep(TICK_MS)
    ) {
      if (progress.missing !== missing()) progress = { at: performance.now(), missing: missing() };
      await rig.observe();
    }
    const catchUpMs = performance.now() - endedAt;
    await rig.observe();
    await rig.agent.stop();

    const { actorRecoveries, processRecoveries, deaths } = rig;
    return {
      seconds: (endedAt - startedAt) / 1000,
      written: sum(Object.values(rig.written)),
      lost: missing(),
      gaps: rig.sinks.flatMap(({ type, audit }) => audit.gaps().map((gap) => `${type}: ${gap}`)),
      duplicated: sum(rig.sinks.map(({ audit }) => audit.duplicated)),
      mangled: sum(rig.sinks.map(({ audit, aws }) => audit.mangled + aws.violations.length)),
      actorFaults: rig.actorFaults,
      ...{ injected, deaths, actorRecoveries, processRecoveries, catchUpMs, samples },
    };
  } finally {
    await rig.close();
  }
}

export const passed = ({ lost, mangled, deaths }) => lost === 0 && mangled === 0 && deaths.length === 0;
