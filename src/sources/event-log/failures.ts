import { errorText } from "../../platform/win32/errors.js";
import {
  ERROR_ACCESS_DENIED,
  ERROR_CANCELLED,
  ERROR_INVALID_HANDLE,
  ERROR_NOT_SUPPORTED,
} from "../../platform/win32/layouts.js";
import * as evt from "./layouts.js";

const CONNECTION_LOST = [
  ERROR_INVALID_HANDLE,
  ERROR_CANCELLED,
  evt.RPC_S_UNKNOWN_IF,
  evt.RPC_S_SERVER_UNAVAILABLE,
  evt.RPC_S_CALL_FAILED,
  evt.EPT_S_NOT_REGISTERED,
  evt.RPC_S_CALL_CANCELLED,
];

/** Whether the Event Log service went away, and every handle with it. */
export const isConnectionLost = (code: number): boolean => CONNECTION_LOST.includes(code);

export interface Failure {
  /** Whether trying again can help: soon, only after someone has acted, or not with this config. */
  retry: "soon" | "later" | "never";
  message: string;
}

/** What a failed call means for a source that reads `channels`. */
export function failureOf(code: number, channels: readonly string[]): Failure {
  const failure = (retry: Failure["retry"], cause: string, fix?: string) => ({
    retry,
    message: `cannot read ${channels.join(", ")}: ${cause}${fix ? `. Fix: ${fix}` : ""}`,
  });
  switch (code) {
    case evt.ERROR_EVT_CHANNEL_NOT_FOUND:
      return failure(
        "later",
        "the channel does not exist",
        'install its provider, or find its name with "wevtutil el"',
      );
    case ERROR_ACCESS_DENIED:
      return failure("later", "access is denied", "run as an administrator, or as a member of Event Log Readers");
    case evt.ERROR_EVT_INVALID_CHANNEL_PATH:
      return failure("never", "that is not a valid channel name", 'set LogName to a name from "wevtutil el"');
    case evt.ERROR_EVT_INVALID_QUERY:
    case evt.ERROR_EVT_MALFORMED_XML_TEXT:
      return failure(
        "never",
        "Windows refuses the Query",
        "try it in Event Viewer's XML filter; an XPath of over 20 expressions must be split in a <QueryList>",
      );
    // The first is how such a channel refuses to be read from its newest event.
    case ERROR_NOT_SUPPORTED:
    case evt.ERROR_EVT_SUBSCRIPTION_TO_DIRECT_CHANNEL:
      return failure(
        "never",
        "Windows allows no subscription to an analytic or debug channel",
        "read its provider with a WindowsETWEventSource",
      );
    default:
      return failure(
        "soon",
        `${isConnectionLost(code) ? "the Event Log service does not answer: " : ""}${errorText(code)}`,
      );
  }
}
