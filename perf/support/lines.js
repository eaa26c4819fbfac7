// Generated inputs. Every record is `bytes` long with its newline, and carries its number as "id" and nine digits.
import { closeSync, openSync, writeSync } from "node:fs";
import { seededRandom } from "#src/base/random.js";

const WORDS = "order cart user payment cache query retry session stock invoice shipped failed ready queued".split(" ");
const random = seededRandom(1);
const PROSE = Array.from({ length: 20_000 }, () => random.pick(WORDS)).join(" ");
const PATH = PROSE.replaceAll(" ", "/");
const START = Date.UTC(2026, 0, 5);

const idOf = (number) => `id${String(number).padStart(9, "0")}`;
/** A thousand lines a second. */
const timeOf = (number) => new Date(START + number).toISOString();

function fill(head, tail, text, number, bytes) {
  const from = (number * 37) % 50_000;
  return head + text.slice(from, from + bytes - 1 - head.length - tail.length) + tail;
}

export const IIS_FIELDS =
  "date time s-ip cs-method cs-uri-stem cs-uri-query s-port cs-username c-ip cs(User-Agent) cs(Referer) sc-status sc-substatus sc-win32-status time-taken";

export const SHOP_FIELDS = IIS_FIELDS.replace("cs(Referer)", "cs(Cookie) cs(Referer)");
export const CSV_FIELDS = "Event,Date,Time,Address,Host,Lease,Result,Text";
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const FRAMES = ["OrderService.place", "CartController.submit", "Dispatcher.handle", "Worker.run"];
const TRACE = `\njava.lang.IllegalStateException: no stock${FRAMES.map((name, at) => `\n\tat com.example.shop.${name}(Shop.java:${40 + at})`).join("")}`;

function partsOf(number) {
  const [year, month, day, clock] = timeOf(number).split(/[-T.]/);
  return { year, month, day, clock, monthName: MONTHS[month - 1] };
}

export const LINES = {
  /** One line in ten is an ERROR. */
  plain(number, bytes) {
    const level = number % 10 === 0 ? "ERROR" : "INFO";
    return fill(`${timeOf(number)} ${level} [worker-${number % 16}] ${idOf(number)} `, ".", PROSE, number, bytes);
  },
  iis(number, bytes) {
    const [date, time] = timeOf(number).slice(0, 19).split("T");
    const agent = "Mozilla/5.0+(Windows+NT+10.0;+Win64;+x64)+AppleWebKit/537.36";
    const tail = ` q=${idOf(number)} 443 - 192.0.2.${number % 250} ${agent} https://example.com/ 200 0 0 ${number % 900}`;
    return fill(`${date} ${time} 192.0.2.1 GET /`, tail, PATH, number, bytes);
  },
  /** IIS with a cookie. A line in 100 is a health check, one in 10 has a card or an address, and one in 3 an escape. */
  shop(number, bytes) {
    const secret = { 3: "&to=ann%40example.org", 13: "&card=4111+1111+1111+1111" }[number % 20];
    const query = `q=${idOf(number)}${secret ?? (number % 3 === 0 ? "&s=a%20b" : "")}`;
    const cookie = `sid=${(number * 7919).toString(36)}`;
    const values = LINES.iis(number, bytes).split(" ");
    const room = values[4].length + values[5].length - query.length - cookie.length - 1;
    values.splice(4, 2, number % 100 === 0 ? "/health" : values[4].slice(0, room), query);
    return values.toSpliced(10, 0, cookie).join(" ");
  },
  json(number, bytes) {
    const fields = { time: timeOf(number), level: "info", request: idOf(number), status: 200, ms: (number % 900) / 4 };
    const head = JSON.stringify({ ...fields, user: { name: `user${number % 5000}`, admin: false } }).slice(0, -1);
    return fill(`${head},"message":"`, '"}', PROSE, number, bytes);
  },
  syslog(number, bytes) {
    const { monthName, day, clock } = partsOf(number);
    const stamp = `${monthName} ${day.replace(/^0/, " ")} ${clock}`;
    const head = `${stamp} web${number % 8} ${WORDS[number % 5]}[${1000 + (number % 900)}]: ${idOf(number)} `;
    return fill(head, ".", PROSE, number, bytes);
  },
  /** Apache's combined format. One answer in ten is a 5xx. */
  access(number, bytes) {
    const { year, monthName, day, clock } = partsOf(number);
    const head = `192.0.2.${number % 250} - user${number % 5000} [${day}/${monthName}/${year}:${clock} +0000] "GET /`;
    const answer = `${number % 10 === 0 ? 503 : 200} ${1000 + (number % 9000)}`;
    const agent = "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36";
    return fill(head, `?q=${idOf(number)} HTTP/1.1" ${answer} "https://example.com/" "${agent}"`, PATH, number, bytes);
  },
  /** One record in ten has a stack trace of five lines, on top of `bytes`. */
  traces(number, bytes) {
    const line = LINES.plain(number, bytes).replace("T", " ").replace("Z", "");
    return number % 10 === 0 ? line + TRACE : line;
  },
  /** One row in ten is event 10 or 11. */
  csv(number, bytes) {
    const { year, month, day, clock } = partsOf(number);
    const lease = `192.0.2.${number % 250},pc${number % 5000}.example.com,${idOf(number)},${number % 3}`;
    return fill(`${10 + (number % 20)},${month}/${day}/${year},${clock},${lease},`, ".", PROSE, number, bytes);
  },
};

export const numberIn = (text) => Number(/id(\d{9})/.exec(text)?.[1]);

export function writeLines(file, kind, { from = 0, count, bytes = 256 }) {
  const fd = openSync(file, "a");
  if (kind === "iis") writeSync(fd, `#Fields: ${IIS_FIELDS}\n`);
  if (kind === "shop") writeSync(fd, `#Fields: ${SHOP_FIELDS}\n`);
  for (let first = from; first < from + count; first += 2000) {
    const length = Math.min(2000, from + count - first);
    writeSync(fd, Array.from({ length }, (_, at) => `${LINES[kind](first + at, bytes)}\n`).join(""));
  }
  closeSync(fd);
}
