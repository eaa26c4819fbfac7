// A proxy's login ends up in the wrong key as easily as in the right one, so it is told by its shape. People do not
// percent-encode passwords: a login runs to the last "@", whatever it holds.

export const REDACTED = "[redacted]";

const SCHEME = String.raw`\b[a-z][a-z0-9+.-]{0,15}://`;
/** After the colon, not a port and a path. */
const IN_URL = new RegExp(String.raw`(${SCHEME})(?:[^\s/:]{0,256}:(?!\d+/)\S{0,256}|[^\s/]{1,512})@`, "gi");
/** A whole word like user:password@host, but no path with a drive, no ARN and no variable. */
const BARE = /(?<=^|[\s"'=(])(?!arn:)[\w.@\\-]{2,256}:(?![/\\])\S{1,256}@(?=[\w[])/gi;
const WHOLE_VALUE = new RegExp(String.raw`^(\s*${SCHEME}|\s*(?!arn:|${SCHEME}))[\w.@\\ -]{2,256}:(?!\d+/).*@`, "is");

/** Blanks the logins in a message. */
export const redactLogins = (message: string): string =>
  message.includes("@") ? message.replace(IN_URL, `$1${REDACTED}@`).replace(BARE, `${REDACTED}@`) : message;

/** The same for one value that a user wrote, whose password may also hold spaces. Call it before shortening the value. */
export const redactValue = (value: string): string => redactLogins(value.replace(WHOLE_VALUE, `$1${REDACTED}@`));

/** The password of a proxy's address, as written. */
export const passwordIn = (address: string): string | undefined =>
  /^[^:]*:(.*)@/s.exec(address.replace(/^\s*\w+:\/\//, ""))?.[1];
