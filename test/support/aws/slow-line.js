import { connect, createServer } from "node:net";
import { listen } from "./server.js";

const TICK_MS = 20;

/** A relay to the loopback `url` whose connections share `bytesPerSecond` on the way there. */
export async function startSlowLine(url, bytesPerSecond) {
  const flows = new Set();
  const server = createServer((near) => {
    const flow = { far: connect(Number(new URL(url).port), "127.0.0.1"), waiting: Buffer.alloc(0) };
    flows.add(flow);
    const end = () => flows.delete(flow) && [near, flow.far].map((socket) => socket.destroy());
    for (const socket of [near, flow.far]) socket.on("error", end).on("close", end);
    near.on("data", (chunk) => {
      flow.waiting = Buffer.concat([flow.waiting, chunk]);
    });
    flow.far.pipe(near);
  });
  const ticker = setInterval(() => {
    const busy = [...flows].filter(({ waiting }) => waiting.length > 0);
    const share = Math.ceil((bytesPerSecond * TICK_MS) / 1000 / busy.length);
    for (const flow of busy) {
      flow.far.write(flow.waiting.subarray(0, share));
      flow.waiting = flow.waiting.subarray(share);
    }
  }, TICK_MS);
  const { port, close } = await listen(server);
  return { url: `http://127.0.0.1:${port}`, close: () => close().finally(() => clearInterval(ticker)) };
}
