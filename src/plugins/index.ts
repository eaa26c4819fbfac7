import type { Declaration } from "../components/declaration.js";
import { Registry } from "../components/registry.js";
import { configUpdate } from "./config-update/declaration.js";

export const plugins = new Registry<Declaration>([configUpdate]);
