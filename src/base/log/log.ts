export type LogLevel = "debug" | "info" | "warn" | "error";

/**
 * The agent's own log. The writer adds the actor's id and limits repeats (messages that differ only in their digits
 * count as one), so callers just say what happened. Never pass a secret or the content of a record.
 */
export type Log = Record<LogLevel, (message: string) => void>;

export const logTo = (write: (level: LogLevel, message: string) => void): Log => ({
  debug: (message) => write("debug", message),
  info: (message) => write("info", message),
  warn: (message) => write("warn", message),
  error: (message) => write("error", message),
});
