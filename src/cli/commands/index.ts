import type { Command } from "commander";
import { doctor } from "./doctor.js";
import { files } from "./files.js";
import { init } from "./init.js";
import { migrate } from "./migrate.js";
import { preview } from "./preview.js";
import { queue } from "./queue.js";
import { restart } from "./restart.js";
import { rewind } from "./rewind.js";
import { run } from "./run.js";
import { selfCheck } from "./self-check.js";
import { service } from "./service.js";
import { status } from "./status.js";
import { stop } from "./stop.js";
import { tap } from "./tap.js";
import { test } from "./test.js";
import { validate } from "./validate.js";

/** Each adds one command, and imports what the command needs only when it runs. In the order that help lists them. */
export const commands: ((program: Command) => void)[] = [
  run,
  init,
  validate,
  preview,
  test,
  doctor,
  selfCheck,
  migrate,
  status,
  files,
  tap,
  restart,
  stop,
  rewind,
  queue,
  service,
];
