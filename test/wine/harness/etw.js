// Commands for stand-ins/etw.c and stand-ins/tdh.c.
import { guidBytes } from "#src/platform/win32/decode.js";
import { ACME, eventInfo, header, u16, u32, wide } from "../../sources/etw/support.js";

export const ACME_SOURCE = { SourceType: "WindowsETWEventSource", ProviderName: "acme-worker" };

export const schema = (id, info) => ["schema", Buffer.concat([u16(id), Buffer.of(0)]), info];
export const event = (head, data = [], ...metadata) => ["event", 1, header(head), Buffer.concat(data), ...metadata];

/** The provider, and the schema of its numbered events. */
export const ACME_SETUP = [
  ["provider", guidBytes("99999999-0000-0000-0000-000000000000"), "Another"],
  ["provider", guidBytes(ACME), "Acme-Worker"],
  schema(
    1,
    eventInfo(
      [
        ["N", "UInt32"],
        ["Text", "UnicodeString"],
      ],
      { task: "Job", message: "Job %1" },
    ),
  ),
];

const numberedData = (chars) => Buffer.concat([u32(0), wide("x".repeat(chars))]);

export const numbered = (count, chars = 10) => ["numbered", count, header(), numberedData(chars)];
export const flood = (lingerMs) => ["flood", header(), numberedData(10), lingerMs];
