import { spawn } from "node:child_process";
import { heedCtrlC, ownCommandLine, pressCtrlC, takeDescendantsAlong } from "../../platform/win32/job.js";
import { ARGUMENT, commandLineOf } from "../service/command-line.js";
import type { Launcher } from "./launcher.js";

/**
 * The last `count` arguments of a command line that has them after `--`, as they are spelt there: the first, and the
 * rest. Each program splits its line itself, and some, such as cmd, by rules of their own.
 */
export function spellingOf(line: string, count: number): [program: string, rest: string] | undefined {
  const [dashes, program, next] = [...line.matchAll(ARGUMENT)].slice(-count - 1);
  if (!program || dashes?.[0].replaceAll('"', "") !== "--") return undefined;
  return [program[0], next ? line.slice(next.index) : ""];
}

export const launch: Launcher = (command, env, captures) => {
  const [program, rest] = spellingOf(ownCommandLine(), command.length) ?? [
    commandLineOf(command.slice(0, 1)),
    commandLineOf(command.slice(1)),
  ];
  const isScript = /\.(bat|cmd)$/i.test(command[0]!);
  const file = isScript ? (env.ComSpec ?? "cmd.exe") : command[0]!;
  const args = isScript ? `/d /s /c "${program} ${rest}"` : rest;
  const output = captures ? "pipe" : "inherit";
  takeDescendantsAlong();
  heedCtrlC();
  const child = spawn(file, args ? [args] : [], {
    env,
    argv0: isScript ? commandLineOf([file]) : program,
    windowsVerbatimArguments: true,
    stdio: ["inherit", output, output],
  });
  return {
    child,
    output: child.stdout && child.stderr ? [child.stdout, child.stderr] : [],
    // It shares the console, so it has had the same event.
    pass() {},
    askToStop: () => void (pressCtrlC() || child.kill()),
    // The job ends the others, with this process.
    endAll: () => void child.kill(),
  };
};
