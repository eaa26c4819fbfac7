// How format-1.zip was made, with a build of commit ece1ebf:
//   TAILRACE_CLI=BUILD/dist/tailrace.js node test/agent/upgrade/make.js
import assert from "node:assert/strict";
import { appendFileSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { zipSync } from "fflate";
import { Site } from "../../support/agent.js";
import { startAws } from "../../support/aws/endpoint.js";
import { appLines, auditLines, configOf, REACHED, REFUSED, ZIP } from "./installation.js";

const aws = await startAws();
const site = new Site(undefined, { env: aws.env });
const append = (name, lines) =>
  appendFileSync(join(site.logDir, name, `${name}.log`), lines.map((line) => `${line}\n`).join(""));
for (const name of ["app", "audit"]) {
  mkdirSync(join(site.logDir, name));
  append(name, []);
}
assert.equal((await site.configure(configOf(site)).drain()).code, 0);

const isPast = (line, reached) => Number(line.split(" ").at(-1)) >= reached;
aws.fault = ({ service }, { Records, StreamName }) => {
  const lines = Records.map(({ Data }) => atob(Data).trim());
  if (StreamName === "slow") return { refuse: (_, at) => isPast(lines[at], REACHED.slow) };
  if (service === "kinesis") return { refuse: (_, at) => isPast(lines[at], REACHED[lines[at].split(" ")[0]]) };
  if (lines.some((line) => isPast(line, REACHED.archive))) return { error: "InternalFailure", status: 500 };
  if (lines.some((line) => REFUSED.includes(line))) return { error: "ValidationException" };
};

const agent = await site.start();
append("audit", REFUSED);
for (let from = 0; from < REACHED.written; from += 10) {
  append("app", appLines(from, from + 10));
  append("audit", auditLines(from, from + 10));
  await sleep(8000);
}
await agent.kill();
await aws.close();
assert.equal(aws.received, REACHED.INFO + REACHED.WARN + REACHED.ERROR + 3 * REACHED.slow + 4 * REACHED.archive);
assert.equal(readFileSync(join(site.stateDir, "format"), "utf8"), "tailrace state 1\n");

const names = readdirSync(site.dir, { recursive: true }).filter(
  (name) => /^(logs|state)\/(?!run\/)/.test(name) && statSync(join(site.dir, name)).isFile(),
);
const files = Object.fromEntries(names.map((name) => [name, readFileSync(join(site.dir, name))]));
writeFileSync(ZIP, zipSync(files, { level: 9 }));
