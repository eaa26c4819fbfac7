// Runs config/examples as they are, but for the port.
import assert from "node:assert/strict";
import { cpSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { listen } from "../../support/aws/server.js";
import { ROOT } from "../../support/project.js";
import { setAside } from "../scene.js";
import { ModuleSite } from "./site.js";

async function example(t, name, handler) {
  const site = new ModuleSite(t);
  cpSync(join(ROOT, "config", "examples"), site.dir, { recursive: true });
  const { port, close } = await listen(createServer(handler));
  t.after(close);
  return site.configure(readFileSync(join(site.dir, name), "utf8").replace(":8080/", `:${port}/`));
}

test("the webhook sink posts every record once, through an outage and past a record that is refused", async (t) => {
  const [posted, troubles] = [[], [503, 302]];
  const site = await example(t, "webhook.json", async (request, response) => {
    const lines = (await text(request)).split("\n").slice(0, -1);
    const refusal = request.headers.authorization !== "Bearer change-me" ? 401 : lines.includes('{"bad":1}') && 400;
    const status = troubles.shift() ?? (refusal || 204);
    if (status === 204) posted.push(...lines);
    response.writeHead(status, { location: "/elsewhere" }).end();
  });
  const lines = Array.from({ length: 250 }, (_, n) => JSON.stringify({ n }));
  site.append(lines.toSpliced(120, 0, '{"bad":1}'));
  assert.equal((await site.drain()).code, 0);
  assert.deepEqual(posted.sort(), lines.sort());
  assert.deepEqual(
    (await setAside(site)).map(({ record }) => record),
    ['{"bad":1}'],
  );
});

test("the polling source prints every event once, through a failure and a restart", async (t) => {
  const events = [1, 2, 3].map((id) => ({ id }));
  let requests = 0;
  const site = await example(t, "poll.json", (request, response) => {
    const after = Number(new URL(request.url, "http://127.0.0.1").searchParams.get("after"));
    response.writeHead(++requests === 2 ? 500 : 200).end(JSON.stringify(events.slice(after, after + 2)));
  });
  const agent = await site.start();
  await agent.until(() => agent.stdout.includes('"id":3'));
  events.push({ id: 4 });
  await agent.until(() => agent.stdout.includes('"id":4'));
  const { stdout } = await agent.stop();
  events.push({ id: 5 });
  assert.equal(stdout + (await site.drain()).stdout, events.map((event) => `${JSON.stringify(event)}\n`).join(""));
});

test("the enriching step adds the row of a known host, also from a file that Excel saved", async (t) => {
  const site = await example(t, "enrich.json");
  site.put("enrich.csv", `\ufeff${readFileSync(join(site.dir, "enrich.csv"), "utf8").replaceAll("\n", "\r\n")}`);
  site.append(['{"host":"web1","n":1}', '{"host":"new"}']);
  const { stdout } = await site.drain();
  assert.equal(stdout, '{"host":"web1","n":1,"team":"shop","site":"Dublin, hall 2"}\n{"host":"new"}\n');
});
