import { Registry } from "../components/registry.js";
import type { SourceDeclaration } from "../components/source.js";

export const sources = new Registry<SourceDeclaration>([]);
