import { Registry } from "../components/registry.js";
import type { SinkDeclaration } from "../components/sink.js";
import { consoleSink } from "./console/index.js";
import { fileSystem } from "./file-system/index.js";

export const sinks = new Registry<SinkDeclaration>([consoleSink, fileSystem]);
