// The Windows side of `Machine.call`. The result replaces the request in its file.
import { readFileSync, writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";

const file = process.argv[2];
const { module, name, args } = JSON.parse(readFileSync(file, "utf8"));
const exported = await import(pathToFileURL(module));
writeFileSync(file, JSON.stringify({ result: await exported[name](...args) }));
process.exit(0);
