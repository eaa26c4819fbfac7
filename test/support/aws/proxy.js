import http from "node:http";
import { connect } from "node:net";
import { pipeline } from "node:stream";
import { listen } from "./server.js";

/**
 * An HTTP proxy that leads only to 127.0.0.1. `seen` lists each request as "METHOD target". With `login`
 * ("user:password"), it answers 407 to a request that lacks it.
 */
export async function startProxy({ login } = {}) {
  const seen = [];
  const refusalOf = ({ method, url, headers }) => {
    seen.push(`${method} ${url}`);
    if (login && headers["proxy-authorization"] !== `Basic ${btoa(login)}`) return 407;
    return /^(http:\/\/)?127\.0\.0\.1:\d+(\/|$)/.test(url) ? undefined : 403;
  };

  const server = http.createServer((request, response) => {
    const refusal = refusalOf(request);
    if (refusal) return response.writeHead(refusal).end();
    const { "proxy-authorization": _login, ...headers } = request.headers;
    const onward = http.request(request.url, { method: request.method, headers, agent: false }, (reply) => {
      reply.pipe(response.writeHead(reply.statusCode, reply.headers));
    });
    request.pipe(onward.on("error", () => response.destroy()));
  });
  server.on("connect", (request, socket) => {
    const refusal = refusalOf(request);
    socket.on("error", () => socket.destroy());
    if (refusal) return socket.end(`HTTP/1.1 ${refusal} No\r\n\r\n`);
    const onward = connect(Number(request.url.split(":")[1]), "127.0.0.1");
    socket.write("HTTP/1.1 200 Connected\r\n\r\n");
    pipeline(socket, onward, socket, () => onward.destroy());
  });

  const { port, close } = await listen(server);
  return { port, url: `http://127.0.0.1:${port}`, seen, close };
}
