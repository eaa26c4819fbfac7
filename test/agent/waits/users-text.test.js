import assert from "node:assert/strict";
import { test } from "node:test";
import { tailrace } from "../../support/agent.js";
import { IN_ORDER, scene } from "../scene.js";

const ID = "a\x1b[2J\nforged";
const RAW = /\x1b|^forged/m;

test("control characters in an Id or an argument reach no terminal", async (t) => {
  const { aws, site, write } = await scene(t);
  aws.settings.streams = [];
  write(["one"]);
  site.flow({ sink: { ...IN_ORDER, Id: ID }, pipe: { SinkRef: ID } });
  const agent = site.spawn(["--log-format", "text"]);
  await agent.until(() => /ResourceNotFound/.test(agent.stderr));
  const outputs = [await site.command("status"), await site.command("restart", `${ID}?`), await tailrace([`--${ID}`])];
  outputs.push(await agent.stop(), await site.flow({ sink: { Id: ID, SinkType: ID } }).drain());
  for (const { stdout, stderr } of outputs) {
    assert.match(stdout + stderr, /a\\u001b\[2J\\nforged/);
    assert.doesNotMatch(stdout + stderr, RAW);
  }
});

test("a proxy's password is printed nowhere, whichever key it is put in", async (t) => {
  const { aws, site } = await scene(t);
  const proxy = new URL(aws.url).host;
  const keys = {
    ProxyPort: `http://alice:swordfish@${proxy}`,
    BufferSize: `alice:p@ss/swordfish@${proxy}`,
    MaxInFlight: `http://alice:swordfish ${"and more ".repeat(20)}@${proxy}`,
  };
  site.flow({ sink: { ...IN_ORDER, ...keys } });
  const outputs = [
    await tailrace(["validate", "--config", site.configFile], { env: site.env }),
    await site.command("doctor", "--config", site.configFile),
    await site.drain(),
  ];
  for (const { stdout, stderr } of outputs) {
    assert.match(stdout + stderr, /ProxyPort/);
    assert.doesNotMatch(stdout + stderr, /swordfish/);
  }
});
