import assert from "node:assert/strict";
import { join } from "node:path";
import { tailrace } from "../../support/agent.js";
import { directorySource, put } from "../../support/configs.js";
import { tempDir } from "../../support/temp.js";

/** Runs `tailrace validate`. `messages` leaves out what is said only because this is not Windows. */
export async function validate(config, { dir = tempDir(), flags = [], env } = {}) {
  const file = put(join(dir, "appsettings.json"), config);
  const { code, stdout } = await tailrace(["validate", "--config", file, ...flags], { env });
  const messages = [...stdout.matchAll(/:\d+:\d+: ((?:error|warning): .*)/g)].map(([, message]) => message);
  return { code, stdout, file, messages: messages.filter((message) => !message.includes("needs Windows")) };
}

/** One config with a flow for each case. A flow's three components have the case's name as their Id. */
export const flowsOf = (cases) => ({
  Sources: Object.entries(cases).map(([Id, { source }]) =>
    source?.SourceType ? { Id, ...source } : directorySource(Id, source),
  ),
  Sinks: Object.entries(cases).map(([Id, { sink }]) => ({ Id, SinkType: "Console", ...sink })),
  Pipes: Object.entries(cases).map(([Id, { pipe }]) => ({ Id, SourceRef: Id, SinkRef: Id, ...pipe })),
});

/** Each case gets the warnings that its `says` match, in order, and nothing else is said. */
export async function assertWarnings(cases, options) {
  const { code, messages, file } = await validate(flowsOf(cases), options);
  for (const [id, { says = [] }] of Object.entries(cases)) {
    const own = messages.filter((message) => /^\w+: \w+ "([^"]*)"/.exec(message)[1] === id);
    const patterns = [says].flat();
    assert.equal(own.length, patterns.length, `${id}:\n${own.join("\n")}`);
    for (const [index, pattern] of patterns.entries()) assert.match(own[index], pattern);
  }
  assert.equal(code, 0, messages.join("\n"));
  return file;
}

export const kinesis = { SinkType: "KinesisStream", StreamName: "s", Region: "us-east-1" };
export const logs = { SinkType: "CloudWatchLogs", LogGroup: "g", LogStream: "s", Region: "us-east-1" };
export const eventLog = { SourceType: "WindowsEventLogSource", LogName: "System" };
