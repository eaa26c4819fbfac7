import { InputError } from "../../base/errors.js";
import { flag, integer, text, type Values } from "../../contracts/options.js";

const LEVELS = ["Always", "Critical", "Error", "Warning", "Informational", "Verbose"];
const ALL_KEYWORDS = 2n ** 64n - 1n;

/** All that `$name` can read: the members of the JSON, those of the payload, and the header's. */
export const ETW_FIELD_NAMES = `EventName ProviderName FormattedMessage ProcessID ExecutingThreadID MachineName Payload
  Payload. EventID Opcode Level Keywords TimeStamp ProviderGuid ActivityID`.split(/\s+/);

export function levelOf(written: string): number {
  const word = written.trim().toLowerCase();
  // A level is one byte, and the highest lets every event through.
  if (/^-?\d+$/.test(word)) return Number(word) < 0 ? 255 : Math.min(Number(word), 255);
  const level = LEVELS.findIndex((name) => name.toLowerCase() === word);
  if (level >= 0) return level;
  throw new InputError(`"${written}" is not a trace level`, `use ${LEVELS.join(", ")}, or a number`);
}

function keywordOf(item: string): bigint {
  if (item === "") return ALL_KEYWORDS;
  if (/^(\d+|0x[\da-f]+)$/i.test(item) && BigInt(item) <= ALL_KEYWORDS) return BigInt(item);
  throw new InputError(
    `"${item}" is not a mask of 64 bits`,
    'write a number such as 1024 or "0x400", or a list with ","',
  );
}

export const keywordsOf = (written = ""): bigint =>
  written.split(",").reduce((mask, item) => mask | keywordOf(item.trim()), 0n);

export const etwOptions = {
  ProviderName: text({
    doc: "A registered provider's name, the name of an EventSource or TraceLogging provider, or a GUID.",
    required: true,
    example: "Microsoft-Windows-DotNETRuntime",
  }),
  TraceLevel: text({
    doc: `The least severe level to receive: ${LEVELS.join(", ")}, or a number.`,
    default: "Verbose",
    check: levelOf,
  }),
  MatchAnyKeyword: text({
    doc: "A 64-bit mask in decimal or hex, or several joined by commas. Without it, events of every keyword.",
    example: "0x8000, 0x400",
    check: keywordsOf,
  }),
  DecodeAddresses: flag({
    doc: "Gives port and IP address fields as `443` and `10.0.0.200`, where the AWS agent gives their raw bits.",
    default: false,
  }),
  TraceBufferMB: integer({
    doc: "The most kernel memory in which Windows holds events that are not read yet. Beyond it they are lost.",
    default: 64,
    min: 1,
    max: 4096,
  }),
};

export type EtwOptions = Values<typeof etwOptions>;
