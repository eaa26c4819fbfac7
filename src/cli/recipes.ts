// The configs in config/examples. NAME.json opens with a line that says what it does, and NAME.* belong to it.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { InputError } from "../base/errors.js";
import { nearest } from "../base/nearest.js";

const folder = () => fileURLToPath(new URL("../config/examples", import.meta.resolve("#dist/tailrace.js")));
const textOf = (file: string) => readFileSync(join(folder(), file), "utf8");

const recipeNames = () => readdirSync(folder()).flatMap((file) => /^([^.]+)\.json$/.exec(file)?.[1] ?? []);

export const listRecipes = () =>
  recipeNames().map((name) => [name, /^\/\/ (.*)/.exec(textOf(`${name}.json`))?.[1] ?? ""] as const);

export function readRecipe(name: string) {
  const names = recipeNames();
  if (!names.includes(name)) {
    const meant = nearest(name, names);
    const fix = meant ? `did you mean "${meant}"?` : `use one of: ${names.join(", ")}`;
    throw new InputError(`no recipe is called "${name}"`, fix);
  }
  const files = readdirSync(folder()).filter((file) => file.startsWith(`${name}.`));
  const [config, cases] = [`${name}.json`, `${name}.test.json`];
  return {
    config: textOf(config),
    cases: files.includes(cases) ? textOf(cases) : undefined,
    /** Such as a module, under the names that the config has for them. */
    others: files.filter((file) => file !== config && file !== cases).map((file) => [file, textOf(file)] as const),
  };
}
