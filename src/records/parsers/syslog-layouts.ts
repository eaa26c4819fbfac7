// The layouts of a syslog line, as .NET patterns. A space in them stands for a no-break one too, as in text copied from a page.
import { ZONE_NAMES } from "./time-sequel.js";

const withAnySpace = (pattern: string) => pattern.replaceAll(" ", String.raw`[\x20\xa0]`);

const D = "[0-9]";
const WHITE = String.raw`\t-\r\p{Z}\ufeff`;
const WORD = `[^${WHITE}]`;
const PRIORITY = `^(?:<(?<priority>${D}{1,3})>)?`;
const CLOCK = `${D}{2}:${D}{2}:${D}{2}(?:[.,]${D}{1,9})?`;
const DATE = `${D}{4}-${D}{2}-${D}{2}`;
const ZONE = `(?:Z|[+-]${D}{2}(?::?${D}{2})?)?`;
const timeAfter = (month: string) => `${month} {1,2}${D}{1,2} (?:${D}{4} )?${CLOCK}|${DATE}(?:T| )${CLOCK}${ZONE}`;

/** Some senders put a year or a zone after the clock, where the host would be. */
const AFTER_CLOCK = `(?: (?:[+-]${D}{2}:?${D}{2}|UTC|GMT|${ZONE_NAMES})(?= |:))?(?: (?:19|20)${D}{2}(?= |:))?`;
/** BusyBox writes it after the host. */
const SELECTOR = String.raw`(?:(?<selector>[a-z0-9]+\.(?:emerg|panic|alert|crit|err|warn|warning|notice|info|debug)) +)?`;

/** What follows the time in RFC 5424. Structured data, where there is any, stays at the front of the message. */
const AFTER_5424_TIME = String.raw` (?:-|(?<host>${WORD}+)) (?:-|(?<program>${WORD}+)) ${WORD}+ ${WORD}+ (?:-(?: \ufeff?|\z)|(?=\[))`;

/**
 * Host, then program. Either may be missing, and a program has spaces only if a process id marks its end. Brackets
 * that hold anything else are part of its name.
 */
const AFTER_BSD_TIME =
  String.raw`(?:: *| *(?:(?<host>${WORD}*[^${WHITE}:])(?: +|\z)${SELECTOR})?)` +
  String.raw`(?:(?:(?<program>[^${WHITE}:\[]+(?:\[(?!${D}*\])[^\]${WHITE}]*\])?)(?:\[${D}*\]:?|:|(?<=\]))` +
  String.raw`|(?<spacedProgram>[^:\[]{1,64})\[${D}+\]:) ?)?`;

/** Matches any line. `message` is empty, and marks where the message starts in a line that has a layout. */
export const SYSLOG_PARTS = withAnySpace(
  `${PRIORITY}(?:(?:(?<time>(?:${timeAfter("[A-Za-z]{3}")})${AFTER_CLOCK})${AFTER_BSD_TIME}` +
    `|1 (?:-|(?<time>${DATE}T${CLOCK}${ZONE})${WORD}*)${AFTER_5424_TIME})(?<message>))?`,
);

/** For `JoinLines`. */
export const SYSLOG_START = withAnySpace(
  `${PRIORITY}(?:${timeAfter("(?i:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)")}|1 ${WORD}+${AFTER_5424_TIME})`,
);
