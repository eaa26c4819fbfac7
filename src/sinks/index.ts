import { Registry } from "../components/registry.js";
import type { SinkDeclaration } from "../components/sink.js";

export const sinks = new Registry<SinkDeclaration>([]);
