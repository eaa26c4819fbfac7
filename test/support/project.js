// The project's own files, by paths from its root with forward slashes.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

export const ROOT = join(import.meta.dirname, "..", "..");

export const textOf = (file) => readFileSync(join(ROOT, file), "utf8");

export const filesIn = (folder, ending) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => `${folder}/${name.replaceAll("\\", "/")}`);

export const pages = () => [...readdirSync(ROOT).filter((name) => name.endsWith(".md")), ...filesIn("docs", ".md")];
