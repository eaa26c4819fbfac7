import { randomUUID, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { rmSync } from "node:fs";
import type { Socket } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { InputError, messageOf } from "../../base/errors.js";
import { onWindows } from "../../base/on-windows.js";
import { replaceFile } from "../store/disk.js";
import { readIdentities } from "../store/identities-file.js";
import { listenAt } from "../store/local-socket.js";
import type { OpenStore } from "../store/store.js";
import type { AgentControl } from "../supervisor/agent-control.js";
import { type Calls, controlFile, type Endpoint, type Handlers, type Reply, type Request } from "./protocol.js";
import { storeHandlers } from "./store-calls.js";

const MAX_REQUEST_LENGTH = 64 << 10;
const REQUEST_DEADLINE_MS = 30_000;

type AllHandlers = Handlers<keyof Calls>;

const handlersFor = (agent: AgentControl, store: OpenStore, stop: () => void): AllHandlers => ({
  ...storeHandlers(store, agent, () => readIdentities(store.stateDir)),
  async *stop(_, signal) {
    stop();
    yield process.pid;
    if (!signal.aborted) await once(signal, "abort");
  },
  async *status() {
    yield agent.status();
  },
  async *restart(id) {
    await agent.restart(id);
    yield id;
  },
  tap: (id, signal) => agent.tap(id, signal),
});

function firstLine(connection: Socket): Promise<string> {
  return new Promise((resolve, reject) => {
    let text = "";
    const collect = (more: string) => {
      text += more;
      if (text.length > MAX_REQUEST_LENGTH) connection.destroy();
      else if (more.includes("\n")) {
        // The stream stays flowing, so that the client's going away is noticed.
        connection.off("data", collect).setTimeout(0);
        resolve(text.slice(0, text.indexOf("\n")));
      }
    };
    connection.setEncoding("utf8").on("data", collect);
    connection.setTimeout(REQUEST_DEADLINE_MS, () => connection.destroy());
    connection.once("close", () => reject(new Error("no request came")));
  });
}

function matches(expected: string, given: unknown): boolean {
  const [a, b] = [Buffer.from(expected), Buffer.from(String(given))];
  return a.length === b.length && timingSafeEqual(a, b);
}

function dispatch<Name extends keyof Calls>(handlers: AllHandlers, request: Request<Name>, signal: AbortSignal) {
  if (!Object.hasOwn(handlers, request.call)) throw new Error("the agent does not know this command: versions differ");
  return handlers[request.call](request.input, signal);
}

async function answer(connection: Socket, handlers: AllHandlers, token: string | undefined): Promise<void> {
  const gone = new AbortController();
  connection.once("close", () => gone.abort());
  const send = (reply: Reply) => connection.write(`${JSON.stringify(reply)}\n`);
  try {
    const request = JSON.parse(await firstLine(connection)) as Request;
    if (token && !matches(token, request.token)) throw new Error("the agent refused the request");
    for await (const item of dispatch(handlers, request, gone.signal)) {
      if (!send({ item })) await once(connection, "drain", { signal: gone.signal });
      // A quick reader must not let a long export starve the supervisor.
      await nextTurn(undefined, { signal: gone.signal });
    }
    send({ done: true });
  } catch (error) {
    send(error instanceof InputError ? { error: error.reason, fix: error.fix } : { error: messageOf(error) });
  }
  connection.end();
}

/** Answers the commands. Having the store open proves that no other agent serves here. */
export async function serveControl(
  stateDir: string,
  agent: AgentControl,
  store: OpenStore,
  stopAgent: () => void,
): Promise<{ close(): Promise<void> }> {
  const file = controlFile(stateDir);
  const endpoint: Endpoint = onWindows
    ? { path: `\\\\.\\pipe\\tailrace-${randomUUID()}`, token: randomUUID() }
    : { path: file };
  const handlers = handlersFor(agent, store, stopAgent);
  rmSync(file, { force: true });
  const stop = await listenAt(endpoint.path, (connection) => void answer(connection, handlers, endpoint.token));
  if (onWindows) await replaceFile(file, JSON.stringify(endpoint));
  return {
    async close() {
      await stop();
      rmSync(file, { force: true });
    },
  };
}
