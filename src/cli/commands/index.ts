import type { Command } from "commander";

/** Each adds one command, and imports what the command needs only when it runs. In the order that help lists them. */
export const commands: ((program: Command) => void)[] = [];
