import { Registry } from "../components/registry.js";
import { configUpdate } from "./config-update/declaration.js";
import type { PluginDeclaration } from "./plugin.js";

export const plugins = new Registry<PluginDeclaration>([configUpdate]);
