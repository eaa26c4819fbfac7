// Lets "npm start" and "npm test" work in a fresh clone: installs when needed, then builds.
import { execSync } from "node:child_process";
import { statSync } from "node:fs";

const changedAt = (file) => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const installed = changedAt("node_modules/.package-lock.json") >= changedAt("package-lock.json");

// Native packages ship their binaries as optional dependencies, so no install script is needed.
if (!installed) execSync("npm ci --include=dev --ignore-scripts", { stdio: "inherit" });
await import("../esbuild.config.js");
