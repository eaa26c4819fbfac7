#!/usr/bin/env node
import { startBundle } from "../base/bytecode.js";

startBundle(import.meta.resolve("#dist/main.js"), "run");
