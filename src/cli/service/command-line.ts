/** Joins arguments so that a Windows program splits them again as they were. Each is quoted, the program above all. */
export const commandLineOf = (args: readonly string[]): string =>
  // Backslashes are literal, except before a quote.
  args.map((arg) => `"${arg.replace(/(\\*)("|$)/g, (_, run, quote) => run + run + (quote && '\\"'))}"`).join(" ");

/** One argument of a command line, as it is spelt there. */
export const ARGUMENT = /(?:\\[\\"]|"(?:\\[\\"]|[^"])*"?|[^ \t"])+/g;

/** The reverse of `commandLineOf`, also for a line that somebody has edited by hand. */
export const argumentsOf = (commandLine: string): string[] =>
  (commandLine.match(ARGUMENT) ?? []).map((word) =>
    word.replace(/(\\*)"/g, (_, run: string) => "\\".repeat(run.length >> 1) + (run.length % 2 ? '"' : "")),
  );
