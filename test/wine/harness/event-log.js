// Commands for stand-ins/wevtapi.c.
import assert from "node:assert/strict";
import { until } from "./machine.js";

/** An ISO time in UTC, with up to seven digits of fraction, as a FILETIME. */
export function fileTime(iso) {
  const [, seconds, fraction = ""] = /^(.*?)(?:\.(\d+))?Z$/.exec(iso);
  return BigInt(Date.parse(`${seconds}Z`) - Date.UTC(1601, 0)) * 10_000n + BigInt(fraction.padEnd(7, "0"));
}

/** A value of an event's data: its EVT_VARIANT_TYPE, its bytes, and for binaries and arrays its count. */
export const value = (type, bytes, count = 0) =>
  `${type}:${count}:${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString("hex")}`;

export const stringValue = (text) => value(1, Buffer.from(`${text}\0`, "utf16le"));

const USUAL = {
  provider: "Acme",
  computer: "web1.example.com",
  event_id: 42,
  level: 2,
  time: "2024-03-05T08:15:30.12345Z",
  keyword_names: "Classic",
  message: "Event {id}.",
  xml: "<Event><System><EventRecordID>{id}</EventRecordID></System></Event>",
};

/** Appends `count` like events to a channel. A key that is null is left out. */
export function events(channel, count, { data = [], ...keys } = {}) {
  const all = { ...USUAL, ...keys, time: fileTime(keys.time ?? USUAL.time) };
  const pairs = Object.entries(all).flatMap(([key, text]) => (text === null ? [] : `${key}=${text}`));
  return ["event", channel, count, ...pairs, ...data.map((datum) => `value=${datum}`)];
}

let reports = 0;

/** Sends commands to a running process, and resolves with its counts of open handles and calls once they are obeyed. */
export async function obey(script, ...commands) {
  const token = `report-${reports++}`;
  script.send(...commands, ["report", token]);
  const line = await until(() => script.journal.find((note) => note.startsWith(`${token} `)));
  assert.deepEqual(
    script.journal.filter((note) => note.startsWith("misuse")),
    [],
  );
  return JSON.parse(line.slice(token.length));
}
