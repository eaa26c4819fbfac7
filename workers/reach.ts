import { workerData } from "node:worker_threads";
import { answerReach } from "../src/agent/config/reach-thread.js";

answerReach(workerData);
