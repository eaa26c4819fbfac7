/** Joins arguments so that a Windows program splits them again as they were. Each is quoted, the program above all. */
export const commandLineOf = (args: readonly string[]): string =>
  // Backslashes are literal, except before a quote.
  args.map((arg) => `"${arg.replace(/(\\*)("|$)/g, (_, run, quote) => run + run + (quote && '\\"'))}"`).join(" ");
