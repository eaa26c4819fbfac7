// Unix sockets at paths of any length, and Windows named pipes.

import { once } from "node:events";
import { closeSync, openSync } from "node:fs";
import { connect, createServer, type Socket } from "node:net";
import { basename, dirname } from "node:path";
import { onWindows } from "../../base/on-windows.js";

const MAX_ADDRESS_BYTES = 100;

/** A socket's address holds about 100 bytes, so a longer path is reached through a descriptor of its folder. */
function addressOf(path: string): { address: string; release(): void } {
  if (onWindows || Buffer.byteLength(path) <= MAX_ADDRESS_BYTES) return { address: path, release: () => undefined };
  const fd = openSync(dirname(path), "r");
  return { address: `/proc/self/fd/${fd}/${basename(path)}`, release: () => closeSync(fd) };
}

/** Returns a function that stops listening and ends every connection. Listening does not keep the process alive. */
export async function listenAt(path: string, accept: (connection: Socket) => void): Promise<() => Promise<void>> {
  const { address, release } = addressOf(path);
  const connections = new Set<Socket>();
  const server = createServer((connection) => {
    connections.add(connection);
    connection.on("error", () => connection.destroy()).on("close", () => connections.delete(connection));
    accept(connection);
  });
  // Closing removes the socket by its address, so the descriptor has to last until then.
  server.unref().once("close", release);
  // A failure to accept, for want of descriptors say, costs only that connection.
  server.on("error", () => undefined);
  const stop = async () => {
    const closed = once(server.ref().close(), "close");
    for (const connection of connections) connection.destroy();
    await closed;
  };
  try {
    await once(server.listen(address), "listening");
  } catch (error) {
    await stop();
    throw error;
  }
  return stop;
}

export async function connectTo(path: string): Promise<Socket> {
  const { address, release } = addressOf(path);
  try {
    const connection = connect(address);
    await once(connection, "connect");
    return connection;
  } finally {
    release();
  }
}
