#!/usr/bin/env node
import { startBundle } from "../bytecode.js";

startBundle(import.meta.resolve("#dist/main.js"), "run");
