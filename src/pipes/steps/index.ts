import { Registry } from "../../contracts/registry.js";
import type { StepDeclaration } from "./step.js";

export const steps = new Registry<StepDeclaration>([]);
