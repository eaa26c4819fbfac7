import type { Log } from "../../base/log/log.js";
import { type RecordParser, UnparsableRecord } from "../../contracts/parser.js";
import { jsonString, jsonTime, parseJsonDate } from "../../platform/dotnet/json-text.js";
import type { Batch } from "../../transport/batch/batch.js";
import { readJsonObject } from "../parsers/json-object.js";
import type { ObjectTemplate, Pairs } from "../templates/decoration.js";
import { occasionalWarning } from "../templates/evaluate.js";
import type { Formatter, Written } from "./formatter.js";
import { JsonKernel } from "./json-kernel.js";

/**
 * A whole string value that may be a date which .NET spells otherwise: one with a fraction that ends in 0, with an
 * offset, or in the `/Date(` form. A quote after a backslash is inside another string; one before a colon ends a key.
 */
const DATE_LIKE = /"(?<!\\")(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d*0Z?|(?:\.\d+)?[+-][\d:]+)|\/Date\([^"\\]+)"(?!:)/g;

/** The AWS agent parses a record again to decorate it, so its consumers know such dates in .NET's spelling. */
const respellDates = (json: string) =>
  json.replace(DATE_LIKE, (written, text: string) => {
    const time = parseJsonDate(text);
    return time ? `"${jsonTime(time)}"` : written;
  });

/** Writes the selected record as a JSON object, with the decoration's pairs at its end. */
export class JsonText {
  readonly keys: readonly string[];
  readonly #parser: RecordParser;
  readonly #decoration: ObjectTemplate | undefined;
  readonly #quotedKeys: Map<string, string>;
  readonly #warn: (message: string) => void;
  #pairs: Pairs | undefined;
  #ending = "}";

  constructor(parser: RecordParser, decoration: ObjectTemplate | undefined, log: Log) {
    this.keys = decoration?.keys ?? [];
    this.#parser = parser;
    this.#decoration = decoration;
    this.#quotedKeys = new Map(this.keys.map((key) => [key, jsonString(key)]));
    this.#warn = occasionalWarning(log);
  }

  render(): string {
    const parser = this.#parser;
    const decoration = this.#decoration;
    const json = parser.render("json", decoration?.usesRecordText);
    if (!decoration) return json ?? parser.text();
    if (json !== undefined) {
      const own = parser.jsonShape?.() === "object" ? json : respellDates(json);
      return this.#closed(own, this.#mayClash(json) ? this.#endingFor(json) : this.ending());
    }

    const object = readJsonObject(parser.text());
    if (!(object instanceof UnparsableRecord)) return this.#closed(object.json, this.#endingBeside(object.members));
    if (decoration.usesRecordText) return this.#closed("{}", this.ending());
    if (parser.text() !== "") {
      this.#warn("a record is not a JSON object, so it is sent undecorated; add a pair such as Message={_record}");
    }
    return parser.text();
  }

  /** What replaces the closing brace of an object that has members, and none of `keys`. */
  ending(): string {
    const pairs = this.#decoration?.render(this.#parser);
    if (pairs !== this.#pairs) this.#ending = this.#endingOf(pairs!);
    this.#pairs = pairs;
    return this.#ending;
  }

  #closed(json: string, ending: string): string {
    const open = json.slice(0, json.lastIndexOf("}"));
    return ending !== "}" && open.trimEnd().endsWith("{") ? open + ending.slice(1) : open + ending;
  }

  #mayClash(json: string): boolean {
    for (const quoted of this.#quotedKeys.values()) if (json.includes(quoted)) return true;
    // JSON that a user wrote can spell a key in other ways.
    return this.#parser.jsonShape?.() === "object";
  }

  #endingFor(json: string): string {
    const object = readJsonObject(json);
    if (object instanceof UnparsableRecord) throw object;
    return this.#endingBeside(object.members);
  }

  #endingBeside(members: ReadonlyMap<string, unknown>): string {
    const pairs = this.#decoration!.render(this.#parser);
    const clash = pairs.find(([key]) => members.has(key));
    if (clash) this.#warn(`a record already has the decoration's key "${clash[0]}"; it keeps its own value`);
    return this.#endingOf(pairs.filter(([key]) => !members.has(key)));
  }

  #endingOf(pairs: Pairs): string {
    let ending = "";
    for (const [key, value] of pairs) ending += `,${this.#quotedKeys.get(key)}:${jsonString(value)}`;
    return `${ending}}`;
  }
}

/** Gives the same bytes as `JsonText`, but lets the kernel write the records that it can. */
export class KernelFormatter implements Formatter {
  readonly #kernel: JsonKernel;

  constructor(
    readonly parser: RecordParser,
    readonly text: JsonText,
  ) {
    this.#kernel = new JsonKernel(text.keys);
  }

  open(batch: Batch): void {
    this.#kernel.open(batch);
  }

  write(index: number): Written {
    const kernel = this.#kernel;
    const shape = this.parser.jsonShape?.();
    if (shape && kernel.begin(shape, index)) return kernel.end(this.text.ending());
    return kernel.output.put(this.text.render());
  }
}
