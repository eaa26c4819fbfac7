// A generation that came and went while the source was stopped, and of which only a missing number tells.
import assert from "node:assert/strict";
import { existsSync, readFileSync, utimesSync } from "node:fs";
import { describe, test } from "node:test";
import { gzipSync } from "node:zlib";
import { awaitFileClock, Logs } from "./harness.js";

/** A log whose generations each hold their serial. `nameOf` gets a generation's age, from 1, and its serial. */
class Rotating extends Logs {
  serial = 0;

  constructor(t, nameOf, { copies, ...options } = {}) {
    super(t, { FileNameFilter: "app.log", ...options });
    Object.assign(this, { nameOf, copies });
    this.write("app.log", "0\n");
  }

  placeOf = (serial) => this.nameOf(this.serial - serial, serial);

  shift() {
    awaitFileClock();
    for (let serial = 0; serial < this.serial; serial++) {
      const [from, to] = [this.placeOf(serial), this.nameOf(this.serial + 1 - serial, serial)];
      if (from !== to && existsSync(this.path(from))) this.rename(from, to);
    }
  }

  replace() {
    const to = this.nameOf(1, this.serial++);
    if (this.copies) this.copyTruncate("app.log", to);
    else this.rename("app.log", to);
    this.append("app.log", `${this.serial}\n`);
  }

  rotate(times) {
    for (let count = 0; count < times; count++) {
      this.shift();
      this.replace();
    }
  }

  async sends(...serials) {
    assert.deepEqual([(await this.drain()).sort(), await this.drain()], [serials.map(String), []]);
  }
}

const shifting = (age) => `app.log.${age}`;
const counting = (_, serial) => `app.log.${serial + 1}`;

describe("a generation that is deleted unseen is one loss", { concurrency: true }, () => {
  for (const [scheme, nameOf] of Object.entries({
    "numbers that shift": shifting,
    "numbers from zero": (age) => `app.log.${age - 1}`,
    "numbers before the extension": (age) => `app.${age}.log`,
    "numbers that count up": counting,
    "padded numbers": (_, serial) => `app_00${serial + 4}.bak`,
  })) {
    for (const options of [{}, { copies: true }, { FileNameFilter: "app*" }]) {
      test(`between others, with ${scheme} and ${JSON.stringify(options)}`, async (t) => {
        const logs = new Rotating(t, nameOf, options);
        await logs.sends(0);
        logs.rotate(3);
        logs.remove(logs.placeOf(1));
        await logs.sends(2, 3);
        assert.equal(logs.losses.length, 1, logs.losses.join());
        assert.ok(logs.losses[0].startsWith(`${logs.path("app.log")} was rotated`), logs.losses[0]);
        assert.ok(
          logs.losses[0].includes(`1 generation of it cannot be found: there is no ${logs.path(logs.placeOf(1))}.`),
        );
      });
    }
  }

  for (const copies of [false, true]) {
    for (const earlier of [0, 2]) {
      test(`when it is the newest, after ${earlier} others were ${copies ? "copied" : "renamed"}`, async (t) => {
        const logs = new Rotating(t, shifting, { copies });
        logs.rotate(earlier);
        await logs.sends(earlier);
        logs.rotate(2);
        logs.write("app.log.2.gz", gzipSync(readFileSync(logs.path("app.log.2"))));
        for (const name of ["app.log.1", "app.log.2"]) logs.remove(name);
        await logs.sends(earlier + 2);
        assert.equal(logs.losses.length, 1);
        assert.match(logs.losses[0], /there is no .*app\.log\.1\. Fix: /);
      });
    }
  }

  test("for a source that is started, and not drained", async (t) => {
    const logs = new Rotating(t, shifting, { copies: true });
    await logs.sends(0);
    logs.rotate(2);
    logs.remove("app.log.1");
    await logs.start();
    await logs.until(() => logs.losses.length > 0);
    assert.match(logs.losses[0], /there is no .*app\.log\.1\./);
  });
});

describe("a missing number is no loss", () => {
  const CASES = {
    "of a generation that was read": [shifting, 3, (logs) => logs.remove(logs.placeOf(1))],
    "below one that counts up": [counting, 1, (logs) => logs.remove(logs.placeOf(0))],
    "below a first number of 9": [(age) => `app.log.${age + 8}`, 0],
    "among days of the month": [(_, serial) => `app.log.0${2 * serial + 1}`, 2],
    "among process ids": [(_, serial) => `app.log.${4711 + 3 * serial}`, 2],
  };
  for (const [name, [nameOf, before, then]] of Object.entries(CASES)) {
    for (const rotations of [1, 2]) {
      test(`${name}, after ${rotations} more`, async (t) => {
        const logs = new Rotating(t, nameOf);
        await logs.sends(0);
        for (let serial = 1; serial <= before; serial++) {
          logs.rotate(1);
          await logs.sends(serial);
        }
        logs.rotate(rotations);
        then?.(logs);
        await logs.sends(...[before + 1, before + 2].slice(0, rotations));
        assert.deepEqual(logs.losses, []);
      });
    }
  }

  test("below numbers that count up, after the clock has gone back", async (t) => {
    const logs = new Rotating(t, counting, { copies: true });
    logs.rotate(1);
    await logs.sends(1);
    logs.rotate(1);
    logs.write("app.log", "");
    await logs.sends();
    logs.remove("app.log.1");
    awaitFileClock();
    logs.append("app.log", "2\n");
    logs.rotate(1);
    const hourAgo = Date.now() / 1000 - 3600;
    utimesSync(logs.path("app.log.3"), hourAgo, hourAgo);
    await logs.sends(2, 3);
    assert.deepEqual(logs.losses, []);
  });

  for (const FileNameFilter of ["app.log", "app*"]) {
    test(`above an old generation that is packed late, with the filter ${FileNameFilter}`, async (t) => {
      const logs = new Rotating(t, (_, serial) => `app.log.${serial + 11}`, { FileNameFilter });
      logs.rotate(2);
      logs.remove("app.log.12");
      await logs.drain();
      logs.rotate(1);
      logs.write("app.log.11.gz", gzipSync("0\n"));
      logs.remove("app.log.11");
      await logs.sends(3);
      logs.rotate(1);
      await logs.sends(4);
      assert.deepEqual(logs.losses, []);
    });
  }

  test("while a daily rotation has yet to fill it, as when its script runs a drain", async (t) => {
    const logs = new Rotating(t, shifting);
    const yesterday = Date.now() / 1000 - 86_400;
    utimesSync(logs.path("app.log"), yesterday, yesterday);
    await logs.sends(0);
    logs.rotate(1);
    logs.shift();
    await logs.sends(1);
    logs.replace();
    await logs.sends(2);
    assert.deepEqual(logs.losses, []);
  });
});
