import { Registry } from "../components/registry.js";
import type { SourceDeclaration } from "../components/source.js";
import { selfMetrics } from "./self-metrics/index.js";

export const sources = new Registry<SourceDeclaration>([selfMetrics]);
