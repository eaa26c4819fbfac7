import { readFileSync } from "node:fs";
import type { Socket } from "node:net";
import { resolve } from "node:path";
import { codeOf, InputError } from "../../base/errors.js";
import { onWindows } from "../../base/on-windows.js";
import { connectTo } from "../store/local-socket.js";
import { type Calls, controlFile, type Endpoint, type Reply, type Request } from "./protocol.js";

export class NoAgentError extends Error {
  constructor(stateDir: string) {
    const start = onWindows ? '"tailrace service start" or "tailrace run"' : '"tailrace run"';
    super(
      `no agent is running with the state directory ${resolve(stateDir)}. Fix: start one with ${start}, or give the --state-dir that it uses`,
    );
  }
}

async function send(stateDir: string, request: Request): Promise<Socket> {
  const file = controlFile(stateDir);
  try {
    const { path, token }: Endpoint = onWindows ? JSON.parse(readFileSync(file, "utf8")) : { path: file };
    const connection = await connectTo(path);
    connection.write(`${JSON.stringify({ ...request, token })}\n`);
    return connection;
  } catch (error) {
    const code = codeOf(error);
    if (code === "ENOENT" || code === "ENOTDIR" || code === "ECONNREFUSED") throw new NoAgentError(stateDir);
    if (code !== "EACCES" && code !== "EPERM") throw error;
    const admin = onWindows ? "an administrator" : "root";
    throw new Error(`${resolve(stateDir)} belongs to another user. Fix: run this as the agent's user, or as ${admin}`);
  }
}

/** Unlike readline, this reads no further ahead than its consumer, and drops a last line that was cut off. */
async function* linesOf(connection: Socket): AsyncGenerator<string> {
  let partial = "";
  for await (const text of connection.setEncoding("utf8") as AsyncIterable<string>) {
    const lines = text.split("\n");
    lines[0] = partial + lines[0];
    partial = lines.pop()!;
    yield* lines;
  }
}

/** Makes one call on the running agent and yields its results. Stopping early cancels the call. */
export async function* callAgent<Name extends keyof Calls>(
  stateDir: string,
  call: Name,
  input: Calls[Name]["input"],
  deadlineMs = 0,
  deadlineFor: "each" | "first" = "each",
): AsyncGenerator<Calls[Name]["item"]> {
  const connection = await send(stateDir, { call, input });
  connection.setTimeout(deadlineMs, () =>
    connection.destroy(new Error(`the agent is there, but has not answered in ${deadlineMs / 1000} seconds`)),
  );
  try {
    for await (const line of linesOf(connection)) {
      const reply = JSON.parse(line) as Reply<Calls[Name]["item"]>;
      if ("done" in reply) return;
      if ("error" in reply) throw reply.fix ? new InputError(reply.error, reply.fix) : new Error(reply.error);
      if (deadlineFor === "first") connection.setTimeout(0);
      yield reply.item;
    }
  } catch (error) {
    if (codeOf(error) !== "ECONNRESET" && codeOf(error) !== "EPIPE") throw error;
  }
  throw new Error("the agent stopped before it had finished answering");
}
