// A link to a folder that is pointed elsewhere, as `current` is at each release.
import assert from "node:assert/strict";
import { mkdirSync, rmSync, symlinkSync } from "node:fs";
import { describe, test } from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import { awaitFileClock, Logs, notUnderWine } from "./harness.js";

/** The releases lie too far from the link for any search to come upon them. */
const RELEASES = "mnt/data/shop/releases";

class Deployment extends Logs {
  constructor(t, Directory, options) {
    super(t, options);
    this.options = { ...this.options, Directory: this.path(Directory) };
    this.write("srv/www/shop/readme", "");
    this.release(1, "one\n");
  }

  in = (release, name = "app.log") => `${RELEASES}/${release}/log/${name}`;

  point(release) {
    const link = this.path("srv/www/shop/current");
    rmSync(link, { force: true });
    symlinkSync(this.path(`${RELEASES}/${release}`), link, "junction");
  }

  release(number, text) {
    awaitFileClock();
    this.write(this.in(number), text);
    this.point(number);
  }

  async sends(...lines) {
    assert.deepEqual([(await this.drain()).sort(), await this.drain(), this.losses], [lines.sort(), [], []]);
  }
}

for (const [Directory, FileNameFilter] of [
  ["srv/www/shop/current/log", "*.log"],
  ["srv/www/shop", "current/**/*.log"],
]) {
  describe(`${FileNameFilter} in ${Directory}`, notUnderWine, () => {
    async function deployed(t) {
      const logs = new Deployment(t, Directory, { FileNameFilter });
      await logs.sends("one");
      awaitFileClock();
      return logs;
    }

    test("finishes the old folder's files, also those that came or were rotated unseen", async (t) => {
      const logs = await deployed(t);
      logs.append(logs.in(1), "rest\n");
      logs.rename(logs.in(1), logs.in(1, "app.log.2"));
      logs.write(logs.in(1, "app.log.1"), "between\n");
      logs.write(logs.in(1), "last\n");
      logs.write(logs.in(1, "job.log"), "job\n");
      logs.write(logs.in(1, "other.txt"), "foreign\n");
      logs.release(2, "two\n");
      await logs.sends("rest", "between", "last", "job", "two");
    });

    test("finishes a log that was copied and truncated in the old folder", async (t) => {
      const logs = await deployed(t);
      logs.append(logs.in(1), "rest\n");
      logs.copyTruncate(logs.in(1), logs.in(1, "app.log.1"));
      logs.append(logs.in(1), "last\n");
      logs.release(2, "two\n");
      await logs.sends("rest", "last", "two");
    });

    test("reads a release that came and went unseen, and none from before", async (t) => {
      const logs = new Deployment(t, Directory, { FileNameFilter });
      logs.release(2, "two\n");
      await logs.sends("two");
      logs.append(logs.in(1), "foreign\n");
      // Folders that are made together can have the same time of birth.
      for (const release of [3, 4]) mkdirSync(logs.path(`${RELEASES}/${release}`));
      logs.release(3, "three\n");
      logs.release(4, "four\n");
      await logs.sends("three", "four");
      logs.release(5, "five\n");
      await logs.sends("five");
    });

    test("follows both releases while it runs, and repeats nothing after a rollback", async (t) => {
      const logs = await deployed(t);
      await logs.start();
      logs.release(2, "two\n");
      assert.deepEqual(await logs.next(1), ["two"]);
      logs.append(logs.in(1), "late\n");
      assert.deepEqual(await logs.next(1), ["late"]);
      logs.point(1);
      logs.append(logs.in(1), "back\n");
      logs.append(logs.in(2), "farewell\n");
      assert.deepEqual((await logs.next(2)).sort(), ["back", "farewell"]);
      await logs.stop();
      await logs.sends();
      const live = [...logs.bookmarks.values()].filter(({ path, home }) => path && !home);
      assert.deepEqual(
        live.map(({ path }) => path),
        [logs.path("srv/www/shop/current/log/app.log")],
      );
      logs.remove(`${RELEASES}/2`);
      await logs.sends();
    });

    test("counts a loss if the old folder is gone", async (t) => {
      const logs = await deployed(t);
      logs.append(logs.in(1), "gone\n");
      logs.release(2, "two\n");
      logs.remove(`${RELEASES}/1`);
      assert.deepEqual(await logs.drain(), ["two"]);
      assert.match(logs.losses.join(), /app\.log was replaced/);
    });
  });
}

test("a folder whose link is removed is left alone, and finished if the link comes back", notUnderWine, async (t) => {
  const logs = new Deployment(t, "srv/www/shop", { FileNameFilter: "current/log/*.log" });
  await logs.sends("one");
  rmSync(logs.path("srv/www/shop/current"));
  logs.append(logs.in(1), "rest\n");
  await logs.sends();
  await logs.start();
  // Long enough for the search at the start to be given up.
  await delay(300);
  logs.release(2, "two\n");
  assert.deepEqual((await logs.next(2)).sort(), ["rest", "two"]);
});

test("a link beside the folders that the filters select repeats nothing", notUnderWine, async (t) => {
  const logs = new Deployment(t, ".", { FileNameFilter: "**/*.log" });
  await logs.sends("one");
  logs.append(logs.in(1), "rest\n");
  logs.write(logs.in(1, "job.log"), "job\n");
  logs.release(2, "two\n");
  await logs.sends("rest", "job", "two");
  logs.point(1);
  await logs.sends();
});
