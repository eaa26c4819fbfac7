#!/usr/bin/env node
import { startBundle } from "../base/bytecode.js";

// Every thread's file calls share libuv's pool with the store and DNS, and an actor on a hung disk keeps one of its
// threads. libuv reads this at its first call; on Windows, only from the environment that the process was given.
process.env.UV_THREADPOOL_SIZE ??= "32";

startBundle(import.meta.resolve("#dist/main.js"), "run");
