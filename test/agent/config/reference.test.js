import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import Ajv from "ajv";
import { parse } from "jsonc-parser";
import { parseConfig } from "#src/agent/config/load.js";
import { describeProblem } from "#src/agent/config/loaded.js";
import { withReference } from "#src/agent/config/reference/page.js";
import { schemaText } from "#src/agent/config/reference/schema.js";
import { sections } from "#src/agent/config/sections.js";
import { flowConfig, load } from "../../support/configs.js";
import { filesIn, pages, ROOT, textOf } from "../../support/project.js";

const fits = new Ajv({ strict: false }).compile(JSON.parse(schemaText()));

test("the schema and the reference page are current", () => {
  const page = textOf("docs/configuration.md");
  assert.ok(textOf("config/appsettings.schema.json") === schemaText(), "run `npm run docs`");
  assert.ok(page === withReference(page), "run `npm run docs`");
});

test("the reference page names every type and key", () => {
  const page = withReference(textOf("docs/configuration.md"));
  for (const { type, options } of sections.flatMap(({ registry }) => registry.all)) {
    assert.ok(new RegExp(`^### ${type}( \\w+)?$`, "m").test(page), type);
    for (const key of Object.keys(options)) assert.ok(page.includes(`| \`${key}\` |`), `${type} ${key}`);
  }
});

test("the schema accepts the loose forms that the loader takes without a word", () => {
  const loose = [
    {},
    { Sources: null, Sinks: [], "Telemetrics:off": true, SelfUpdate: "0" },
    flowConfig({ source: { InitialPosition: 0, SkipLines: "1", RecordParser: "singleline", Encoding: null } }),
    flowConfig({
      source: { Directory: undefined, directory: ".", IncludeSubdirectories: "TRUE", InitialPosition: "" },
    }),
    flowConfig({ Sinks: { only: { id: "out", sinktype: "CONSOLE", BufferSize: 0 } }, pipe: { Type: "", Id: 5 } }),
  ];
  for (const config of loose) {
    assert.deepEqual(load(config).problems, []);
    assert.ok(fits(JSON.parse(JSON.stringify(config))), JSON.stringify([config, fits.errors]));
  }
});

test("the schema rejects what the loader reports", () => {
  const wrong = [
    { source: { Directory: undefined } },
    { source: { Id: undefined } },
    { source: { SourceType: "Nonsense" } },
    { source: { InitialPosition: 1 } },
    { source: { SourceType: "directorysource", SkipLines: -1 } },
    { sink: { BufferSize: "many" } },
    { pipe: { Type: "EMFPipe", MetricDefinition: { Namespace: "N", Metrics: [{ Unit: "Count" }] } } },
  ];
  for (const config of wrong.map(flowConfig)) {
    assert.notDeepEqual(load(config).problems, []);
    assert.ok(!fits(JSON.parse(JSON.stringify(config))), JSON.stringify(config));
  }
});

/** The whole config that a JSON text is or, for one entry or one section, is part of. Undefined for other JSON. */
function configIn(text) {
  const json = /^\s*"/.test(text) ? `{${text}\n}` : text;
  const value = parse(json) ?? {};
  if (sections.some(({ key }) => Object.hasOwn(value, key))) return json;
  const home = Object.hasOwn(value, "SinkRef") ? sections.find(({ key }) => key === "Pipes") : undefined;
  const { key } = home ?? sections.findLast(({ typeKey }) => Object.hasOwn(value, typeKey)) ?? {};
  return key && `{"${key}": [${json}\n]}`;
}

const published = [
  ...filesIn("config", ".json").map((file) => [file, textOf(file)]),
  ...pages().flatMap((file) =>
    [...textOf(file).matchAll(/^ *```jsonc?\n(.*?)^ *```/gms)].map(([, text], index) => [
      `${file}, block ${index + 1}`,
      text,
    ]),
  ),
].flatMap(([place, text]) => (configIn(text) ? [[place, configIn(text)]] : []));

test("configs are found in the docs", () => {
  assert.ok(published.some(([place]) => place.startsWith("docs/configuration.md")));
});

for (const [place, text] of published) {
  test(`the config in ${place} is valid`, () => {
    // A block may name components of a section that it does not show.
    const isUnshown = (message) => !text.includes(`"${/(\w+) has no entry with the Id/.exec(message)?.[1]}"`);
    const faults = parseConfig(Buffer.from(text), join(ROOT, "config", "example.json")).problems.filter(
      ({ severity, message }) =>
        /has no entry/.test(message)
          ? !isUnshown(message)
          : severity === "error" || /is (ignored|used)\./.test(message),
    );
    assert.deepEqual(faults.map(describeProblem), []);
    assert.ok(fits(parse(text)), JSON.stringify(fits.errors));
  });
}
