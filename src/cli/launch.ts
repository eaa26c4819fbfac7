#!/usr/bin/env node
import { startBundle } from "../base/bytecode.js";
import { IO_THREADS } from "../base/io-threads.js";

process.env[IO_THREADS.variable] ??= IO_THREADS.value;
startBundle(import.meta.resolve("#dist/main.js"), "run");
