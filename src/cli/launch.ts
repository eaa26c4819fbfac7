#!/usr/bin/env node
import { startBundle } from "../base/bytecode.js";
import { setIoThreads } from "../base/io-threads.js";

setIoThreads();
startBundle(import.meta.resolve("#dist/main.js"), "run");
