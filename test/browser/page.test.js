// Set TAILRACE_SCREENSHOTS to a folder to keep pictures of the page.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after, before, describe, test } from "node:test";
import { chromium } from "playwright-core";
import { serveWeb } from "#src/agent/web/server.js";
import { actorStatus, agentStatus } from "../support/status.js";
import { keptLog } from "../support/store.js";

const executablePath = process.env.PATH.split(delimiter)
  .flatMap((folder) => ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name)))
  .find(existsSync);
const FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];

/** An agent with one sink down, `seconds` into its run. */
function busyAgent(seconds) {
  const steady = (rate) => ({ received: rate * seconds, sent: rate * seconds });
  const queue = { batches: 40, records: 52_000, bytes: 12 << 20, full: false };
  const pipe = (id, source, sink, more) => actorStatus("pipe", id, { type: "Pipe", source, sink, ...more });
  const actors = [
    actorStatus("source", "iis", {
      type: "W3SVCLogSource",
      where: String.raw`*.log in C:\inetpub\logs\LogFiles`,
      ...steady(12_000),
      lagMs: 40,
      ringFill: 0.12,
    }),
    actorStatus("source", "security", { type: "WindowsEventLogSource", where: "channel Security", ...steady(300) }),
    pipe("security-to-logs", "security", "audit", steady(300)),
    pipe("iis-to-stream", "iis", "web-logs", steady(12_000)),
    pipe("errors-only", "iis", "audit", { ...steady(12_000), sent: 90 * seconds, filtered: 11_910 * seconds }),
    actorStatus("sink", "audit", {
      type: "CloudWatchLogs",
      where: "log group audit, stream web-01 in eu-west-1",
      ...steady(390),
      sent: 0,
      queue,
      problem: "access denied",
    }),
    actorStatus("sink", "web-logs", {
      type: "KinesisStream",
      where: "stream web-logs in eu-west-1",
      ...steady(12_000),
      restarts: 1,
      setAside: 3,
    }),
  ];
  return agentStatus(actors, { healthy: false, now: agentStatus().now + seconds * 1000 });
}

describe("the status page", { skip: !executablePath && "needs chromium on PATH" }, () => {
  let browser;
  before(async () => {
    browser = await chromium.launch({ executablePath, args: FLAGS });
  });
  after(() => browser.close());

  /** Each poll is answered with `statusAt(1)`, `statusAt(2)` and so on. */
  async function visit(t, statusAt, colorScheme = "light") {
    let polls = 0;
    const web = await serveWeb("0", { status: () => statusAt(++polls) }, keptLog());
    const page = await browser.newPage({ colorScheme, viewport: { width: 1280, height: 900 } });
    t.after(() => page.close().then(() => web.close()));
    page.setDefaultTimeout(120_000);
    const seen = { errors: [], origins: new Set() };
    page.on("pageerror", (error) => seen.errors.push(error.message));
    page.on("console", (message) => seen.errors.push(message.text()));
    page.on("request", (request) => seen.origins.add(new URL(request.url()).origin));
    await page.goto(web.url);
    return { page, seen, url: web.url };
  }

  for (const [scheme, background] of [
    ["light", "rgb(244, 246, 248)"],
    ["dark", "rgb(14, 19, 25)"],
  ]) {
    test(`draws the flow, its rates and its problems (${scheme})`, async (t) => {
      const { page, seen, url } = await visit(t, (poll) => busyAgent(poll * 15), scheme);
      await page.locator('#overview .line.out[d="M0.00,40.0 25.00,40.0 50.00,40.0 75.00,40.0 100.00,40.0"]').waitFor({
        state: "attached",
      });
      const texts = (selector) => page.locator(selector).allTextContents();
      assert.deepEqual(await texts("#overview dd"), ["12.3k/s", "12k/s", "52,000", "3"]);
      assert.deepEqual(await texts("#health, #problems li"), ["not healthy", "sink audit: access denied"]);
      assert.deepEqual(await texts('[data-kind="pipe"] h3'), ["iis-to-stream", "errors-only", "security-to-logs"]);
      assert.deepEqual(await texts('[data-kind="sink"] [data-field="rate"]'), ["12k/s", "0/s"]);
      assert.deepEqual(
        await page.locator("#edges path").evaluateAll((paths) => paths.map((path) => path.getAttribute("class"))),
        ["flowing", "flowing", "flowing", "blocked", "flowing", "blocked"],
      );
      assert.equal(await page.evaluate(() => getComputedStyle(document.body).backgroundColor), background);
      assert.deepEqual(seen, { errors: [], origins: new Set([url]) });
      const folder = process.env.TAILRACE_SCREENSHOTS;
      if (folder) await page.screenshot({ path: join(folder, `${scheme}.png`), fullPage: true });
    });
  }

  test("stacks its cards on a phone, each with its folder, channel or stream", async (t) => {
    const { page } = await visit(t, busyAgent);
    await page.setViewportSize({ width: 390, height: 800 });
    for (const text of ["channel Security", "from iis to audit", "stream web-logs in eu-west-1", "in trouble"]) {
      const { x, width } = await page.getByText(text).boundingBox();
      assert.ok(x > 0 && x + width < 390, text);
    }
    const folder = process.env.TAILRACE_SCREENSHOTS;
    if (folder) await page.screenshot({ path: join(folder, "phone.png"), fullPage: true });
  });

  test("keeps ids and problems as text, and a phone's width", async (t) => {
    const id = `<img src=x>"]${"w".repeat(300)}`;
    const { page, seen } = await visit(t, () => agentStatus([actorStatus("sink", id, { problem: "<b>bold</b>" })]));
    await page.setViewportSize({ width: 390, height: 800 });
    assert.equal(await page.locator("h3").textContent(), id);
    assert.equal(await page.locator("#problems li").textContent(), `sink ${id}: <b>bold</b>`);
    assert.equal(await page.locator("img, b").count(), 0);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 390);
    assert.deepEqual(seen.errors, []);
  });

  test("says when the agent stops answering, and follows it through a reload", async (t) => {
    let actors = [actorStatus("source", "old")];
    const { page } = await visit(t, () => agentStatus(actors ?? assert.fail("down")));
    await page.getByRole("heading", { name: "old" }).waitFor();
    actors = undefined;
    await page.getByText("no answer from the agent").waitFor();
    actors = [actorStatus("source", "new")];
    await page.getByText("healthy", { exact: true }).waitFor();
    assert.deepEqual(await page.locator("h3").allTextContents(), ["new"]);
  });
});
