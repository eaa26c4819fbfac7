import { parentPort } from "node:worker_threads";
import { holdUpShutdown } from "../src/platform/win32/shutdown.js";

holdUpShutdown(parentPort!);
