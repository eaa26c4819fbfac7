// The JSON schema, for editors. It accepts the loader's loose forms (any case, numbers as text, null), and rejects
// only what the loader would report.
import { type Option, type Options, text, type Variant } from "../../../contracts/options.js";
import { entryKeys, type Section, sections, settings } from "../sections.js";
import { NUMBER_SYNTAX } from "../values.js";

type Schema = Record<string, unknown>;
type AnyOption = Option<unknown>;

const SCALAR = { type: ["string", "number", "boolean", "null"] };
const ABSENT = { type: ["string", "null", "array"], pattern: "^\\s*$", maxItems: 0 };

/** Patterns in a schema have no flag for ignoring case. */
const anyCase = (words: readonly string[]) =>
  words
    .map((word) => word.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&"))
    .join("|")
    .replace(/[a-z]/gi, (letter) => `[${letter.toUpperCase()}${letter.toLowerCase()}]`);

const wordIn = (words: readonly string[]) => ({ type: "string", pattern: `^\\s*(${anyCase(words)})\\s*$` });

/** The first alternative is what an editor offers. */
const either = (...alternatives: Schema[]) => ({ anyOf: [...alternatives, ABSENT] });

const listOf = (item: Schema, ...others: Schema[]) =>
  either({ type: "array", items: item }, { type: "object", additionalProperties: item }, ...others);

const choiceOf = (values: readonly string[]) =>
  either({ enum: [...values, ...values.filter((value) => /^\d+$/.test(value)).map(Number)] }, wordIn(values));

class SchemaWriter {
  /** Each distinct key is written once, however many types share it. */
  readonly definitions: Record<string, Schema> = {};
  readonly #names = new Map<string, string>();

  object(options: Options): Schema {
    const entries = Object.entries(options);
    const properties = entries.flatMap(([key, option]) =>
      [key, ...(option.aliases ?? [])].map((spelling) => [spelling, this.#reference(key, option)]),
    );
    const demands = entries
      .filter(([, { required }]) => required)
      .map(([key, { aliases = [] }]) => ({
        if: { not: { propertyNames: { not: { pattern: `^(${anyCase([key, ...aliases])})(:|$)` } } } },
        else: { required: [key] },
      }));
    return {
      type: "object",
      properties: Object.fromEntries(properties),
      ...(demands.length > 0 && { allOf: demands }),
    };
  }

  section(section: Section): Schema {
    const { typeKey, registry, retired = {}, doc } = section;
    const entry = [this.object(entryKeys(section)), ...this.#byType(typeKey, registry.all, Object.keys(retired))];
    this.definitions[section.key] = either({ type: "object", allOf: entry });
    return { description: doc, ...listOf({ $ref: `#/definitions/${section.key}` }) };
  }

  #byType(typeKey: string, variants: readonly Variant[], retired: readonly string[] = []): Schema[] {
    const types = [...variants.map(({ type }) => type), ...retired];
    const byType = variants.map(({ type, summary, options }) => ({
      if: { properties: { [typeKey]: wordIn([type]) }, required: [typeKey] },
      // biome-ignore lint/suspicious/noThenProperty: JSON Schema's keyword
      then: { description: summary, ...this.object(options) },
    }));
    return [{ properties: { [typeKey]: choiceOf(types) } }, ...byType];
  }

  /** The name is taken first, as what it stands for may hold itself. */
  #named(name: string, write: () => Schema): Schema {
    if (!(name in this.definitions)) {
      this.definitions[name] = {};
      this.definitions[name] = write();
    }
    return { $ref: `#/definitions/${name}` };
  }

  #reference(key: string, option: AnyOption): Schema {
    const schema = this.#value(option);
    const identity = key + JSON.stringify(schema);
    let name = this.#names.get(identity);
    if (!name) {
      const stem = `key-${key.replace("$", "")}`;
      name = stem;
      for (let count = 2; name in this.definitions; count++) name = `${stem}-${count}`;
      this.#names.set(identity, name);
      this.definitions[name] = schema;
    }
    return { $ref: `#/definitions/${name}` };
  }

  #value(option: AnyOption): Schema {
    return {
      description: option.ignored ? `No effect. ${option.doc}` : option.doc,
      ...(option.default !== undefined && { default: option.default }),
      ...(option.example !== undefined && { examples: [option.example] }),
      ...(option.ignored && { doNotSuggest: true }),
      ...this.#shape(option),
    };
  }

  #shape(option: AnyOption): Schema {
    switch (option.kind) {
      case "text":
      case "path":
        return SCALAR;
      case "flag":
        return either({ type: "boolean" }, wordIn(["true", "false"]));
      case "integer":
      case "decimal":
        return either(
          { type: option.kind === "integer" ? "integer" : "number", minimum: option.min, maximum: option.max },
          { type: "string", pattern: NUMBER_SYNTAX[option.kind].source },
          ...(option.zeroIsDefault ? [{ const: 0 }] : []),
        );
      case "choice":
        return choiceOf(option.values);
      case "list": {
        const item = this.#value(option.item);
        return option.single ? listOf(item, item) : listOf(item);
      }
      case "variant": {
        const typed = () => this.object({ Type: text({ doc: "Its type.", required: true }) });
        return either(this.#named(option.name, () => ({ allOf: [typed(), ...this.#byType("Type", option.types)] })));
      }
      case "group":
        if (option.name) return either(this.#named(option.name, () => this.object(option.options)));
        return either(this.object(option.options), ...(option.shorthand ? [SCALAR] : []));
      case "dictionary":
      case "json":
        return either({ type: "object" });
    }
  }
}

export function schemaText(): string {
  const writer = new SchemaWriter();
  const lists = Object.fromEntries(sections.map((section) => [section.key, writer.section(section)]));
  const schema = {
    $schema: "http://json-schema.org/draft-07/schema#",
    $comment: "Generated by `npm run docs`.",
    title: "Tailrace configuration",
    allowComments: true,
    allowTrailingCommas: true,
    allOf: [{ type: "object", properties: lists }, writer.object(settings)],
  };
  // One line a definition keeps the file short, and a change to a key a change to one line.
  const definitions = Object.entries(writer.definitions).map(
    ([name, each]) => `    "${name}": ${JSON.stringify(each)}`,
  );
  const head = Object.entries(schema).map(([name, value]) => `  "${name}": ${JSON.stringify(value)},\n`);
  return `{\n${head.join("")}  "definitions": {\n${definitions.join(",\n")}\n  }\n}\n`;
}
