import http from "node:http";
import { gunzipSync } from "node:zlib";
import { unzipSync } from "fflate";
import { bodyOf, listen } from "./server.js";
import { claimsOf } from "./sigv4.js";

const PAGE_KEYS = 100;

/**
 * Just enough of S3, for the bucket "logs", which begins with `keys`. `fault` is called with each request, its body and
 * its access key, and may return an error code, `{ status, headers, reply }`, or `{ lose: true }` to store an object
 * and lose the reply. It may be async.
 */
export async function startBucket(keys = []) {
  const bucket = { objects: new Map(keys.map((key) => [key, "old"])), listings: 0, fault: undefined };
  const server = http.createServer(async (request, response) => {
    const body = await bodyOf(request);
    if (!body) return;
    const { pathname, searchParams } = new URL(request.url, "http://host");
    const key = decodeURIComponent(pathname).replace("/logs/", "");
    const fail = (status, code) => response.writeHead(status).end(`<Error><Code>${code}</Code></Error>`);
    const { accessKey } = claimsOf(request.headers);
    const fault = pathname.startsWith("/logs/") ? await bucket.fault?.(request, body, accessKey) : "NoSuchBucket";
    if (typeof fault === "string") return fail(400, fault);
    if (fault && !fault.lose) return response.writeHead(fault.status ?? 200, fault.headers).end(fault.reply);
    if (request.method === "PUT") {
      if (request.headers["if-none-match"] === "*" && bucket.objects.has(key)) return fail(412, "PreconditionFailed");
      bucket.objects.set(key, body);
      if (fault) return request.socket.destroy();
      return response.writeHead(200, { etag: '"1"' }).end();
    }
    bucket.listings++;
    const from = Number(searchParams.get("continuation-token"));
    const found = [...bucket.objects.keys()].filter((each) => each.startsWith(searchParams.get("prefix"))).sort();
    const contents = found.slice(from, from + PAGE_KEYS).map((each) => `<Contents><Key>${each}</Key></Contents>`);
    const next =
      from + PAGE_KEYS < found.length ? `<NextContinuationToken>${from + PAGE_KEYS}</NextContinuationToken>` : "";
    response.end(`<ListBucketResult>${contents.join("")}${next}</ListBucketResult>`);
  });
  const { port, close } = await listen(server);
  const uploads = () => [...bucket.objects].filter(([, body]) => body !== "old");
  function linesOf(key) {
    const body = bucket.objects.get(key);
    const text = key.endsWith(".gz") ? gunzipSync(body) : Buffer.from(unzipSync(body)["AlarmLogs.txt"]);
    return text.toString().split("\n").slice(0, -1);
  }
  return Object.assign(bucket, {
    url: `http://127.0.0.1:${port}`,
    close,
    uploaded: () => uploads().map(([key]) => key),
    linesOf,
    lines: () => uploads().flatMap(([key]) => linesOf(key)),
  });
}
