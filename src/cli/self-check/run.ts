// Runs a real agent, on a config and a state of its own in a temporary folder, whose sinks are files in that folder.
import { mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ifPresent } from "../../agent/store/disk.js";
import { pause } from "../../base/abortable-pause.js";
import { messageOf } from "../../base/errors.js";
import { onWindows } from "../../base/on-windows.js";
import { EXIT_FAILURE } from "../exit.js";
import { runAgent } from "../run-agent.js";
import { printLines, table } from "../terminal.js";
import { rotationProbe } from "./files.js";
import type { Probe } from "./probe.js";
import { checkQueue } from "./queue.js";

const PATIENCE_MS = 45_000;
const GLANCE_MS = 100;

type Row = [check: string, outcome: "ok" | "failed", detail: string];

const rowOf = (name: string, check: Promise<string>) =>
  check.then(
    (detail): Row => [name, "ok", detail],
    (error): Row => [name, "failed", messageOf(error)],
  );

const idOf = (probe: Probe) => probe.name.replace(/\W/g, "");
const outputOf = (scratch: string, probe: Probe) => join(scratch, `${idOf(probe)}.txt`);

const configOf = (scratch: string, probes: readonly Probe[]) => ({
  Sources: probes.map((probe) => ({ Id: idOf(probe), ...probe.source })),
  Sinks: probes.map((probe) => ({
    Id: idOf(probe),
    SinkType: "FileSystem",
    FilePath: outputOf(scratch, probe),
    Format: probe.format,
  })),
  Pipes: probes.map((probe) => ({ Id: idOf(probe), SourceRef: idOf(probe), SinkRef: idOf(probe) })),
});

async function checkFlows(scratch: string, probes: readonly Probe[], interrupted: AbortSignal): Promise<Row[]> {
  const config = join(scratch, "appsettings.json");
  writeFileSync(config, JSON.stringify(configOf(scratch, probes)));
  const logged: { level: string; actor?: string; msg: string }[] = [];

  const waiterOf = (probe: Probe) => async (holds: (lines: string[]) => unknown) => {
    const complaint = (levels: RegExp) =>
      logged.findLast(({ actor, level }) => actor === idOf(probe) && levels.test(level));
    for (const end = performance.now() + PATIENCE_MS; ; await pause(GLANCE_MS)) {
      const lines = (ifPresent(() => readFileSync(outputOf(scratch, probe), "utf8")) ?? "").split(/\r?\n/).slice(0, -1);
      if (holds(lines)) return lines;
      if (interrupted.aborted) throw new Error("interrupted");
      if (performance.now() < end && !complaint(/error/)) continue;
      throw new Error(complaint(/error|warn/)?.msg ?? `it did not arrive within ${PATIENCE_MS / 1000} s`);
    }
  };

  const done = new AbortController();
  let rows: Promise<Row[]> = Promise.resolve([]);
  await runAgent({
    config,
    stateDir: join(scratch, "state"),
    signal: done.signal,
    logDestination: { write: (line) => void logged.push(JSON.parse(line)) },
    onStarted() {
      rows = Promise.all(probes.map((probe) => rowOf(probe.name, probe.run(waiterOf(probe)))));
      void rows.then(() => done.abort());
    },
  });
  return rows;
}

export async function runSelfCheck(): Promise<void> {
  // A trace outlives its process, so even Ctrl+C must stop the agent properly.
  const interrupted = new AbortController();
  for (const name of ["SIGINT", "SIGTERM", "SIGBREAK"]) process.on(name, () => interrupted.abort());
  const scratch = realpathSync.native(mkdtempSync(join(tmpdir(), "tailrace-self-check-")));
  const rows: Row[] = [];
  try {
    const probes = [...(onWindows ? (await import("./windows.js")).windowsProbes : []), rotationProbe(scratch)];
    const failAll = (error: unknown): Row[] => probes.map(({ name }) => [name, "failed", messageOf(error)]);
    rows.push(...(await checkFlows(scratch, probes, interrupted.signal).catch(failAll)));
    if (!interrupted.signal.aborted) rows.push(await rowOf("Queue", checkQueue(join(scratch, "queue"))));
  } finally {
    // Windows refuses for a moment while a virus scanner has a file open.
    rmSync(scratch, { recursive: true, force: true, maxRetries: 10 });
  }
  if (rows.some(([, outcome]) => outcome === "failed")) process.exitCode = EXIT_FAILURE;
  await printLines(table([["CHECK", "RESULT", "DETAIL"], ...rows], 3));
}
