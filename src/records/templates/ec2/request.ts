import type { IncomingMessage } from "node:http";

export interface Reply {
  status: number;
  body: string;
}

interface Request {
  method: string;
  headers: Record<string, string>;
  body?: string;
  timeoutMs: number;
}

const MAX_REPLY_LENGTH = 4 << 20;

/** One request on a connection of its own, bounded in time and size. */
export async function request(url: URL, { method, headers, body, timeoutMs }: Request): Promise<Reply> {
  const http = await (url.protocol === "https:" ? import("node:https") : import("node:http"));
  const signal = AbortSignal.timeout(timeoutMs);
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      http.request(url, { method, headers, signal, agent: false }, resolve).on("error", reject).end(body);
    });
    let text = "";
    for await (const chunk of response.setEncoding("utf8")) {
      text += chunk;
      if (text.length > MAX_REPLY_LENGTH) throw new Error(`the reply of ${url.host} is too large`);
    }
    return { status: response.statusCode!, body: text };
  } catch (error) {
    throw signal.aborted ? new Error(`${url.host} did not answer within ${timeoutMs} ms`) : error;
  }
}
