import { pino, stdTimeFunctions } from "pino";
import { printable, printableJson } from "../printable.js";
import { passwordIn, REDACTED, redactLogins } from "../redact.js";
import { type Log, type LogLevel, logTo } from "./log.js";
import { standardError } from "./outlet.js";

export interface LogDestination {
  write(line: string): void;
  /** Lines that it could not write. */
  readonly dropped?: number;
}

export interface LoggerOptions {
  level: LogLevel;
  format: "json" | "text";
  /** Default: standard error. */
  destination?: LogDestination | undefined;
}

/** Shorter values are left alone: blanking them would garble ordinary words. */
const MIN_SECRET_LENGTH = 6;
const SECRET_VARIABLES = ["AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "AWS_CONTAINER_AUTHORIZATION_TOKEN"];
const PROXY_VARIABLES = ["HTTPS_PROXY", "https_proxy", "HTTP_PROXY", "http_proxy"];

/** Ids and file names can hold line breaks and escape sequences. */
const FORMATS = {
  json: printableJson,
  text(line: string): string {
    const { time, level, actor, msg } = JSON.parse(line) as Record<string, string>;
    return `${printable(`${time} ${level?.toUpperCase().padEnd(5)} ${actor ? `[${actor}] ` : ""}${msg}`)}\n`;
  },
};

/** The one writer of the agent's log. Actors reach it through the supervisor. */
export class Logger {
  /** How many it was given, whatever its level. */
  warnings = 0;
  readonly #pino;
  readonly #destination: LogDestination;
  readonly #secrets = new Set<string>();
  #droppedTold = 0;

  constructor({ level, format, destination = standardError }: LoggerOptions) {
    this.#destination = destination;
    this.#pino = pino(
      { level, base: null, timestamp: stdTimeFunctions.isoTime, formatters: { level: (level) => ({ level }) } },
      { write: (line) => destination.write(FORMATS[format](line)) },
    );
    for (const name of SECRET_VARIABLES) this.hide(process.env[name]);
    for (const name of PROXY_VARIABLES) this.hide(passwordIn(process.env[name] ?? ""));
  }

  /** Lines that were left out, as nobody read the log or it could not be written. */
  get dropped(): number {
    return this.#destination.dropped ?? 0;
  }

  /** From now on this value is blanked wherever it turns up, in an error from a library, say. */
  hide(secret: string | undefined): void {
    if (secret && secret.length >= MIN_SECRET_LENGTH) this.#secrets.add(secret);
  }

  redact(message: string): string {
    let safe = message;
    for (const secret of this.#secrets) safe = safe.replaceAll(secret, REDACTED);
    return redactLogins(safe);
  }

  /** A log whose lines carry these fields. */
  for(fields: { actor?: string; kind?: string; config?: string } = {}): Log {
    return logTo((level, message) => {
      if (level === "warn") this.warnings++;
      if (!this.#pino.isLevelEnabled(level)) return;
      const { dropped } = this;
      this.#pino[level](fields, this.redact(message));
      if (dropped === this.#droppedTold || this.dropped > dropped) return;
      this.#pino.warn(`${dropped - this.#droppedTold} lines of this log were dropped, as they could not be written`);
      if (this.dropped === dropped) this.#droppedTold = dropped;
    });
  }
}
