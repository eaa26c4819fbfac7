// The real logrotate against the real agent. Every record arrives once; or it is truly gone, and that is reported.
//
//   node --test --test-name-pattern="^stopped: copytruncate" test/logrotate/logrotate.test.js
import { describe, test } from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import { describeSet, OPTION_SETS } from "./option-sets.js";
import { Trial } from "./trial.js";

/** The last also selects rotated files, and the middle one does where they keep their extension. */
const FILTERS = ["app.log", "*.log", "app*"];

/** Rotates once and then several times, with records in between; `around` gets each round as a function. */
async function inRounds(trial, around, rounds = [1, 3]) {
  for (const wanted of rounds) {
    const times = Math.min(wanted, trial.folders[0].rotationsLeft);
    await around(async (beforeEach) => {
      for (let count = 0; count < times; count++) {
        trial.write(3);
        await beforeEach?.();
        await trial.rotate();
      }
      trial.write(2);
    });
  }
}

async function whileRunning(trial, around, rounds) {
  await trial.start();
  await trial.caughtUp();
  await inRounds(trial, (rotations) => around(rotations).then(() => trial.caughtUp()), rounds);
  await trial.stop();
}

const STATES = {
  // After the pause, a multi-line record has usually been read, and is waiting for more lines. A record that is deleted
  // before the agent has had any look at it leaves no trace, so there the agent gets its look.
  running: (trial) =>
    whileRunning(trial, (rotations) => rotations(() => (trial.set.mayLose ? trial.caughtUp() : delay(100)))),

  async frozen(trial) {
    await whileRunning(trial, async (rotations) => {
      trial.agent.child.kill("SIGSTOP");
      await rotations();
      trial.agent.child.kill("SIGCONT");
    });
    // What it stored must not make it repeat a record or a report.
    await trial.drain();
  },

  async stopped(trial) {
    await trial.drain();
    await inRounds(trial, (rotations) => rotations().then(() => trial.drain()));
  },

  // Filling the rings takes tens of megabytes, so this has one round and one source.
  behind(trial) {
    const round = async (rotations) => {
      await trial.fallBehind();
      await rotations();
      trial.unblock();
    };
    return whileRunning(trial, round, [3]);
  },
};

/** A program that never pauses, and reopens its log once logrotate has finished. */
async function busy(trial) {
  await trial.start();
  await trial.caughtUp();
  const writing = setInterval(() => trial.write(5), 2);
  try {
    for (let count = 0; count < 12; count++) await delay(100).then(() => trial.rotate());
  } finally {
    clearInterval(writing);
  }
  await trial.caughtUp();
  await trial.stop();
}

function check(name, set, variants, play) {
  test(`${name}: ${describeSet(set)}`, async (t) => {
    const trial = new Trial(t, set, variants);
    await trial.rotateBeforeFirstStart();
    trial.write(2);
    await play(trial);
  });
}

/** Any six in a row pair each filter with each kind of record. */
const variant = (n) => ({ filter: FILTERS[n % FILTERS.length], multiLine: n % 2 === 0 });

describe("logrotate", { concurrency: 2 }, () => {
  for (const [index, set] of OPTION_SETS.entries()) {
    for (const [turn, [state, play]] of Object.entries(STATES).entries()) {
      const variants = [variant(index + 2 * turn), variant(index + 2 * turn + 1)];
      check(state, set, state === "behind" ? variants.slice(1) : variants, play);
    }
    if (set.keepsOpen && !set.options.includes("dateext")) {
      check("busy", { ...set, options: `${set.options}, rotate 20` }, [variant(index), variant(index + 1)], busy);
    }
  }
});
