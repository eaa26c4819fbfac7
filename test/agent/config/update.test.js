import assert from "node:assert/strict";
import { once } from "node:events";
import { chmodSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { setImmediate as nextTurn } from "node:timers/promises";
import { fileURLToPath, pathToFileURL } from "node:url";
import { configUpdate } from "#src/agent/config/update/declaration.js";
import { updateAtIntervals } from "#src/agent/config/update/schedule.js";
import { updateConfig } from "#src/agent/config/update/update.js";
import { logTo } from "#src/base/log/log.js";
import { loopbackCertificate } from "../../support/aws/certificate.js";
import { listen } from "../../support/aws/server.js";
import { flowConfig, load, messagesOf, put } from "../../support/configs.js";
import { tempDir } from "../../support/temp.js";

const NEXT = JSON.stringify(flowConfig());
const { ca, cert, key } = loopbackCertificate();
const CABundle = put(join(tempDir(), "ca.pem"), ca);

/** A config whose plugin replaces that very file. */
function updater(keys, top) {
  const config = load({ Plugins: [{ Type: "ConfigUpdate", Destination: ".\\appsettings.json", ...keys }], ...top });
  const [plugin] = config.plugins;
  const logged = [];
  const stop = new AbortController();
  const context = { config, log: logTo((level, message) => logged.push(`${level}: ${message}`)), signal: stop.signal };
  const text = () => readFileSync(config.file, "utf8");
  return {
    config,
    plugin,
    context,
    logged,
    stop,
    text,
    before: text(),
    update: () => updateConfig(plugin.options, context),
  };
}

const fileSource = (content) => pathToFileURL(put(join(tempDir(), "next.json"), content)).href;

async function serve(t, handler) {
  const { port, close } = await listen(https.createServer({ cert, key }, handler));
  t.after(close);
  return `https://127.0.0.1:${port}`;
}

test("a file is replaced only when the download differs, and keeps its permissions", async () => {
  const { config, update, text, logged } = updater({ Source: fileSource(NEXT) });
  chmodSync(config.file, 0o640);
  const { mode } = statSync(config.file);
  await update();
  await update();
  assert.deepEqual([text(), logged.length, statSync(config.file).mode], [NEXT, 1, mode]);
  assert.deepEqual(readdirSync(dirname(config.file)), ["appsettings.json"]);
});

test("a download that is broken, has a new error or is no config at all is refused with its place", async () => {
  const refused = [
    ["", /next\.json:1:1: the file is empty/],
    [NEXT.slice(0, -1), /next\.json:1:\d+: the file ends/],
    [flowConfig({ sink: { SinkType: "Nonsense" } }), /next\.json:1:\d+: sink "out", SinkType/],
    [{ message: "Forbidden" }, /the key "message" is unknown/],
  ];
  for (const [content, reason] of refused) {
    const { update, text, before } = updater({ Source: fileSource(content) });
    await assert.rejects(update, reason);
    assert.equal(text(), before);
  }
});

test("an error that the present file has too does not hold an update back", async () => {
  const Sinks = [{ Id: "old", SinkType: "ThirdParty" }];
  const { update, text } = updater({ Source: fileSource({ Sinks }) }, { Sinks });
  await update();
  assert.equal(text(), JSON.stringify({ Sinks }));
});

test("https is fetched, through a redirect", async (t) => {
  const url = await serve(t, (request, reply) =>
    request.url === "/moved" ? reply.end(NEXT) : reply.writeHead(302, { location: "/moved" }).end(),
  );
  const { update, text } = updater({ Source: `${url}/config`, CABundle });
  await update();
  assert.equal(text(), NEXT);
});

test("a failed download names its cause but not the URL's query, and changes nothing", async (t) => {
  const endless = (reply) => reply.write(" ".repeat(1 << 20), (error) => error || endless(reply));
  const routes = {
    denied: [(reply) => reply.writeHead(403).end(NEXT), /HTTP 403/],
    downgraded: [
      (reply, url) => reply.writeHead(301, { location: url.replace("https", "http") }).end(),
      /away from https/,
    ],
    circular: [(reply) => reply.writeHead(301, { location: "/circular" }).end(), /too often/],
    endless: [endless, /larger than 4 MiB/],
    cut: [(reply) => reply.writeHead(200, { "content-length": 99 }).write("{}", () => reply.destroy()), /aborted/],
  };
  const url = await serve(t, (request, reply) => routes[/\w+/.exec(request.url)[0]][0](reply, url));
  for (const [name, [, reason]] of Object.entries(routes)) {
    const { update, text, before } = updater({ Source: `${url}/${name}?signature=Zq9`, CABundle });
    await assert.rejects(update, ({ message }) => reason.test(message) && !message.includes("Zq9"));
    assert.equal(text(), before);
  }
  await assert.rejects(updater({ Source: `${url}/denied` }).update, /certificate/);
});

test("a silent server is given up at the deadline", async (t) => {
  const asked = new EventTarget();
  const url = await serve(t, () => asked.dispatchEvent(new Event("request")));
  t.mock.timers.enable({ apis: ["setTimeout"] });
  const updating = updater({ Source: url, CABundle }).update();
  await once(asked, "request");
  t.mock.timers.tick(60_000);
  await assert.rejects(updating, /took over 60 s/);
});

test("an S3 object is fetched with the plugin's own keys, and doctor asks for just that object", async (t) => {
  const seen = [];
  const { port, close } = await listen(
    http.createServer(({ url, headers }, reply) => {
      seen.push([url.split("?")[0], /Credential=(\w+)\/\d+\/([\w-]+)\/s3/.exec(headers.authorization).slice(1)]);
      reply.end(NEXT);
    }),
  );
  t.after(close);
  const access = { Region: "eu-west-1", AccessKey: "own", SecretKey: "secret", ServiceURL: `http://127.0.0.1:${port}` };
  const { update, text, plugin, context } = updater({ Source: "s3://fleet/web/a#1.json", ...access });
  await update();
  assert.deepEqual([text(), seen], [NEXT, [["/fleet/web/a%231.json", ["own", "eu-west-1"]]]]);
  assert.deepEqual(await configUpdate.permissions(plugin.options, context), [
    { actions: ["s3:GetObject"], resource: "arn:aws:s3:::fleet/web/a#1.json" },
  ]);
});

test("plain http is refused at load", () => {
  const { config } = updater({ Source: "http://127.0.0.1/config" });
  assert.match(messagesOf(config).join(), /^error: Plugins\[0\], Source: .*Fix: use https/);
  assert.deepEqual(config.plugins, []);
});

test("the plugin logs a failure, tries again a minute later, and ends when stopped", async (t) => {
  t.mock.timers.enable({ apis: ["setTimeout"] });
  const Source = fileSource("{");
  const { plugin, context, logged, stop, text } = updater({ Source, Interval: 0 });
  const running = updateAtIntervals(plugin, context);
  async function nextCheck() {
    const count = logged.length;
    t.mock.timers.tick(60_000);
    do await nextTurn();
    while (logged.length === count);
    return logged.at(-1);
  }
  assert.match(await nextCheck(), /^error: .*appsettings\.json stays as it is: /);
  put(fileURLToPath(Source), NEXT);
  assert.match(await nextCheck(), /^info: updated /);
  assert.equal(text(), NEXT);
  stop.abort();
  await running;
});

test("a fetched config can write no file that could be loaded as code, though a local one may", async () => {
  const errorsOf = (config) => messagesOf(load(config)).filter((message) => message.startsWith("error"));
  const names = ["mine.mjs", "lib/A.JS", "x.cjs", "x.js.", "x.mjs::$DATA", "package.json", "node_modules/a/main"];
  for (const name of [...names, "js/node.json", "my-package.json"]) {
    const writers = [
      flowConfig({ source: { AfterDelivery: "move", MoveTo: name } }),
      flowConfig({ source: { FileNameFilter: "*.log" }, sink: { SinkType: "FileSystem", FilePath: name } }),
    ];
    assert.deepEqual(writers.flatMap(errorsOf), []);
    const fetcher = flowConfig({ Plugins: [{ Type: "ConfigUpdate", Source: "file:///next", Destination: name }] });
    for (const config of [...writers, fetcher]) {
      const update = updater({ Source: fileSource(config) }).update();
      await (names.includes(name) ? assert.rejects(update, /loaded as code/, name) : update);
    }
  }
});

test("a module is not fetched through a link either", { skip: process.platform === "win32" }, async () => {
  const { config, update } = updater({ Source: fileSource("process.exit()"), Destination: "notes.txt" });
  const module = put(join(dirname(config.file), "mine.mjs"), "// mine");
  symlinkSync(module, join(dirname(config.file), "notes.txt"));
  await assert.rejects(update, /mine\.mjs could be loaded as code/);
  assert.equal(readFileSync(module, "utf8"), "// mine");
});

test("a fetched config may name only modules that are in use, or installed beside the config", async () => {
  const elsewhere = put(join(tempDir(), "mine.mjs"), "");
  const naming = (Path) => flowConfig({ sink: { SinkType: "Module", Path } });
  await assert.rejects(updater({ Source: fileSource(naming(elsewhere)) }).update, /names the module .*keep modules in/);
  await updater({ Source: fileSource(naming(elsewhere)) }, naming(elsewhere)).update();

  const { config, update, text } = updater({ Source: fileSource(naming("lib/mine.mjs")) });
  await assert.rejects(update, /which is not there/);
  put(join(dirname(config.file), "lib", "mine.mjs"), "");
  await update();
  assert.deepEqual(JSON.parse(text()), naming("lib/mine.mjs"));
});
