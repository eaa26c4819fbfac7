/** The rules of PutLogEvents. */
export const MAX_EVENTS = 10_000;
export const MAX_REQUEST_BYTES = 1 << 20;
/** What each event counts beyond its message. */
export const EVENT_OVERHEAD = 26;
/** The service allows 24 hours; whether the last millisecond counts is not worth finding out. */
export const MAX_SPAN_MS = 24 * 3_600_000 - 1;
