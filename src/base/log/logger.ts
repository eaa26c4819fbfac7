import { destination, pino, stdTimeFunctions } from "pino";
import { type Log, type LogLevel, logTo } from "./log.js";

export interface LogDestination {
  write(line: string): void;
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
const URL_PASSWORD = /(\b[a-z][a-z0-9+.-]{0,15}:\/\/)[^\s/@]+@/gi;

function asText(target: LogDestination): LogDestination {
  return {
    write(line) {
      const { time, level, actor, msg } = JSON.parse(line) as Record<string, string>;
      const text = `${time} ${level?.toUpperCase().padEnd(5)} ${actor ? `[${actor}] ` : ""}${msg}`;
      // File names can hold escape sequences.
      target.write(`${text.replace(/[\x00-\x08\x0b-\x1f\x7f-\x9f]/g, "?")}\n`);
    },
  };
}

/** The one writer of the agent's log. Actors reach it through the supervisor. */
export class Logger {
  readonly #pino;
  readonly #secrets = new Set<string>();

  constructor(options: LoggerOptions) {
    // Synchronous, so that the line that explains a crash is out before it. A log that cannot be written is no reason
    // to stop shipping.
    const target = options.destination ?? destination({ fd: 2, sync: true, maxLength: 1 << 20 }).on("error", () => {});
    this.#pino = pino(
      {
        level: options.level,
        base: null,
        timestamp: stdTimeFunctions.isoTime,
        formatters: { level: (level) => ({ level }) },
      },
      options.format === "text" ? asText(target) : target,
    );
    for (const name of SECRET_VARIABLES) this.hide(process.env[name]);
  }

  /** From now on this value is blanked wherever it turns up, in an error from a library, say. */
  hide(secret: string | undefined): void {
    if (secret && secret.length >= MIN_SECRET_LENGTH) this.#secrets.add(secret);
  }

  redact(message: string): string {
    let safe = message.replace(URL_PASSWORD, "$1[redacted]@");
    for (const secret of this.#secrets) safe = safe.replaceAll(secret, "[redacted]");
    return safe;
  }

  /** A log whose lines carry these fields. */
  for(fields: { actor?: string; kind?: string; config?: string } = {}): Log {
    return logTo((level, message) => this.#pino[level](fields, this.redact(message)));
  }
}
