// What reaches the sink, and what the operator is told, by the command line alone: `TAILRACE_CLI` can name any build.
import assert from "node:assert/strict";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { describe, test } from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { Site, tailrace } from "../../support/agent.js";
import { asLines, awaitFileClock, numbered, posixOnly } from "./harness.js";

const linesOf = ({ stdout }) => stdout.split(/\r?\n/).slice(0, -1);
const arrival = (agent, text) => agent.until(() => agent.stdout.includes(text), `the line "${text}"`);

class Host extends Site {
  constructor(t, source = {}) {
    super(t);
    this.flow({ source: { IntervalMs: 50, ...source }, sink: { SinkType: "Console" } });
  }

  path = (name) => join(this.logDir, name);
  rename = (from, to) => fs.renameSync(this.path(from), this.path(to));

  append(name, data) {
    fs.mkdirSync(dirname(this.path(name)), { recursive: true });
    fs.appendFileSync(this.path(name), data);
  }

  /** Renames the log, and starts it again with `text`. */
  rotate(name, to, text) {
    awaitFileClock();
    this.rename(name, to);
    this.append(name, text);
  }

  gzip(name) {
    this.append(`${name}.gz`, gzipSync(fs.readFileSync(this.path(name))));
    fs.rmSync(this.path(name));
  }

  async drained() {
    const output = await this.drain();
    assert.equal(output.code, 0, output.stderr);
    return linesOf(output).sort();
  }

  async shows(pattern) {
    for (let tries = 1; ; tries++) {
      const { stdout } = await this.command("status");
      if (pattern.test(stdout) || tries === 20) return assert.match(stdout, pattern);
      await delay(500);
    }
  }
}

describe("a file source", { concurrency: 4 }, () => {
  test("sends a stack trace that it was holding back when the file was truncated", async (t) => {
    const host = new Host(t, { RecordParser: "Timestamp", TimestampFormat: "HH:mm:ss", RecordTimeoutMs: 600_000 });
    host.append("app.log", "10:00:00 first\n10:00:01 failed\n  at main\n");
    const agent = await host.start();
    await arrival(agent, "first");
    fs.truncateSync(host.path("app.log"));
    await arrival(agent, "at main");
    assert.deepEqual(linesOf(await agent.stop()), ["10:00:00 first", "10:00:01 failed", "  at main"]);
  });

  function linked(t) {
    const host = new Host(t);
    host.append("../pod/0.log", "first\n");
    fs.symlinkSync(host.path("../pod/0.log"), host.path("app.log"));
    return host;
  }

  test("finishes a link's target that was renamed", posixOnly, async (t) => {
    const host = linked(t);
    assert.deepEqual(await host.drained(), ["first"]);
    host.append("../pod/0.log", asLines(numbered("late", 10)));
    host.rotate("../pod/0.log", "../pod/0.log.20240305-101500", "new\n");
    assert.deepEqual(await host.drained(), [...numbered("late", 10), "new"]);
  });

  test("misses no line of a busy writer behind a link, which rotates in bursts", posixOnly, async (t) => {
    const host = linked(t);
    const agent = await host.start();
    await arrival(agent, "first");
    const written = ["first"];
    const write = (name) => {
      const lines = numbered("line", 20, written.length);
      written.push(...lines);
      host.append(name, asLines(lines));
    };
    for (let turn = 10; turn < 40; turn++) {
      const rotated = `../pod/0.log.20240305-1015${turn}`;
      for (let count = 0; count < [40, 1, 1, 15, 1][turn % 5]; count++) {
        write("../pod/0.log");
        await delay(2);
      }
      host.rename("../pod/0.log", rotated);
      // The link leads nowhere until the writer reopens its log.
      await delay([0, 60, 5][turn % 3]);
      write(rotated);
      write("../pod/0.log");
    }
    await arrival(agent, written.at(-1));
    const sent = [...linesOf(await agent.stop()), ...(await host.drained())];
    assert.equal(sent.length, written.length);
    assert.deepEqual(sent.sort(), written.sort());
  });

  test("finishes a log from its archive", async (t) => {
    const host = new Host(t);
    host.append("app.log", "first\n");
    await host.drained();
    host.append("app.log", "late\n");
    host.rotate("app.log", "app.log.1", "new\n");
    host.gzip("app.log.1");
    assert.deepEqual(await host.drained(), ["late", "new"]);
  });

  test("reads the generation between two dated rotations", async (t) => {
    const host = new Host(t);
    host.append("app.log", "first\n");
    await host.drained();
    host.rotate("app.log", "app.log-20240305", "between\n");
    host.rotate("app.log", "app.log-20240306", "new\n");
    host.gzip("app.log-20240305");
    assert.deepEqual(await host.drained(), ["between", "new"]);
  });

  test("leaves another site's log that is rotated alike", async (t) => {
    const host = new Host(t, { FileNameFilter: "site1.log" });
    for (const site of ["site1", "site2"]) host.append(`${site}.log`, `${site} first\n`);
    await host.drained();
    for (const site of ["site1", "site2"]) {
      host.append(`${site}.log`, `${site} late\n`);
      host.rotate(`${site}.log`, `20240305-${site}.log`, `${site} new\n`);
    }
    assert.deepEqual(await host.drained(), ["site1 late", "site1 new"]);
  });

  test("keeps trying a renamed log that cannot be opened", async (t) => {
    const host = new Host(t);
    host.append("app.log", "first\n");
    await host.drained();
    host.append("app.log", "late\n");
    host.rotate("app.log", "app.log.1", "new\n");
    const env = { LOCKED: host.path("app.log.1"), LOCK: join(host.dir, "lock") };
    fs.writeFileSync(env.LOCK, "");
    const agent = await host.start([], { env, nodeArgs: ["--require", join(import.meta.dirname, "lock.cjs")] });
    await arrival(agent, "new");
    // Long enough for a search to be given up.
    await delay(3000);
    assert.deepEqual(linesOf(agent), ["new"]);
    fs.rmSync(env.LOCK);
    await arrival(agent, "late");
  });

  test("waits for a page that reads as zeros from inside a line", async (t) => {
    const host = new Host(t, { RecordTimeoutMs: 600_000 });
    const lines = numbered("a line on a share", 600);
    const bytes = Buffer.from(asLines(lines));
    host.append("app.log", Buffer.from(bytes).fill(0, 4097, 8192));
    const agent = await host.start();
    await arrival(agent, lines[0]);
    fs.writeFileSync(host.path("app.log"), Buffer.concat([bytes, Buffer.from("last\n")]), { flag: "r+" });
    await arrival(agent, "last");
    assert.equal(linesOf(agent).length, lines.length + 1);
    assert.deepEqual(linesOf(agent), [...lines, "last"]);
  });

  test("goes on after an 8-bit line in a UTF-16 log, with a warning", async (t) => {
    const host = new Host(t);
    const wide = (text) => Buffer.from(text, "utf16le");
    for (const part of [wide("\ufeffone\r\n"), "plain\r\n", wide("two\r\n")]) host.append("app.log", part);
    const output = await host.drain();
    assert.deepEqual(linesOf(output), ["one", "plain", "two"]);
    assert.ok(output.logs.some(({ level, msg }) => level === "warn" && msg.includes("app.log")));
  });

  test("shows a record with no line end as waiting", async (t) => {
    const host = new Host(t, { RecordTimeoutMs: 50 });
    host.append("report.log", "whole, but not ended");
    await host.start();
    await host.shows(/report\.log.*CompleteAfterSeconds/);
  });

  test("tells archives by their content", async (t) => {
    const host = new Host(t, { FileNameFilter: "app.log*" });
    host.append("app.log", "text\n");
    host.append("app.log.tgz", gzipSync(asLines(numbered("packed", 500))));
    assert.deepEqual(linesOf(await host.drain()), ["text"]);
    host.append("old.gz", gzipSync("unpacked\n"));
    const args = ["preview", "--config", host.configFile, "--source", "source", host.path("old.gz")];
    assert.match((await tailrace(args)).stdout, /^unpacked$/m);
  });

  test("follows a filter with a path", async (t) => {
    const host = new Host(t, { FileNameFilter: "app/*.log" });
    for (const name of ["app/a.log", "other/b.log", "c.log"]) host.append(name, `${name}\n`);
    assert.deepEqual(await host.drained(), ["app/a.log"]);
  });

  test("says that Directory is one level too high", async (t) => {
    const host = new Host(t);
    host.append("W3SVC1/a.log", "a\n");
    const agent = await host.start();
    await host.shows(/IncludeSubdirectories/);
    await agent.logged(/IncludeSubdirectories/);
  });

  test("says that a first drain began at the end", async (t) => {
    const host = new Host(t, { InitialPosition: "Bookmark" });
    host.append("app.log", "old\n");
    assert.match((await host.drain()).stderr, /InitialPosition.*rewind/);
  });

  test("counts and shows the loss of a log's end, by the log's name", async (t) => {
    const host = new Host(t);
    const replace = () => {
      host.append("app.log", "late\n");
      host.rotate("app.log", "app.log.1", `new at ${performance.now()}\n`);
      fs.rmSync(host.path("app.log.1"));
    };
    host.append("app.log", "first\n");
    await host.drained();
    replace();
    const { code, stderr } = await host.drain();
    assert.equal(code, 1);
    assert.match(stderr, /app\.log was replaced/);
    replace();
    await host.start();
    await host.shows(/NOT HEALTHY.*app\.log was replaced/s);
    assert.equal((await host.actor("source")).losses, 1);
  });
});
