import { FieldTable } from "../../contracts/field-table.js";
import { type RecordParser, UnparsableRecord } from "../../contracts/parser.js";
import { trimStart } from "../../platform/dotnet/strings.js";
import type { Time } from "../../platform/dotnet/time.js";
import { checkObject, dependencyOf, readsText, scopeFor, type TemplateOptions } from "./decoration.js";
import { MAX_TEXT_LENGTH, occasionalWarning, TOO_LARGE } from "./evaluate.js";
import { Pieces } from "./pieces.js";

export interface ObjectTemplate {
  /** The pairs for the selected record, in a table that is used again. Empty ones are left out, and each key comes once. */
  render(): FieldTable;
  readonly usesRecordText: boolean;
}

export async function compileObject(
  template: string,
  { ex, log }: TemplateOptions,
  record: RecordParser,
): Promise<ObjectTemplate> {
  const pairs = checkObject(template, ex);
  const allTerms = pairs.flatMap(({ terms }) => terms);
  const { space } = record.table;
  const made = new FieldTable(space);
  const keys = pairs.map(({ key }) => key);
  const earlier = (name: string) => {
    const row = keys.includes(name) ? made.find(name) : -1;
    return row < 0 ? undefined : (made.exact(row) as string);
  };
  const scope = { ...(await scopeFor(allTerms, log)), pairs: ex ? earlier : undefined };
  const values = pairs.map(({ key, terms }, place) => ({
    key,
    isRepeat: keys.indexOf(key) < place,
    pieces: new Pieces(terms, scope, record, ex ? keys.slice(0, place) : []),
  }));
  const warn = occasionalWarning(log);

  function isEmpty({ start, end }: Pieces): boolean {
    if (!ex || start === end) return start === end;
    const first = space.bytes[start]!;
    return (first <= 0x20 || first > 0x7f) && trimStart(space.text(start, end)) === "";
  }

  function render(): FieldTable {
    made.clear();
    made.layOut(keys);
    made.count = 0;
    const { top } = space;
    for (let place = 0; place < values.length; place++) {
      const { key, isRepeat, pieces } = values[place]!;
      const text = pieces.join() ? undefined : pieces.print(record);
      if (space.top - top > 2 * MAX_TEXT_LENGTH) throw new UnparsableRecord(TOO_LARGE);
      if (text === undefined && isEmpty(pieces)) continue;
      if (isRepeat && made.find(key) >= 0) {
        warn(`the decoration gives the key "${key}" twice; the first value is kept`);
        continue;
      }
      // While no pair is left out, the rows have their names already.
      const row = made.count === place ? made.count++ : made.add(key);
      if (text === undefined) made.put(row, pieces.start, pieces.end);
      else made.putValue(row, text);
    }
    return made;
  }

  const varying = allTerms.filter((term) => dependencyOf([term], scope) !== "nothing");
  let lastTime: Time | undefined;
  let lastEpoch = -1;
  /** For pairs that depend on nothing but the time, which neighbouring records mostly share. */
  function renderIfMoved(): FieldTable {
    const time = varying.length > 0 ? record.time() : undefined;
    if (time === lastTime && space.epoch === lastEpoch && !made.edited) return made;
    lastEpoch = -1;
    render();
    lastTime = time;
    lastEpoch = space.epoch;
    return made;
  }

  const isSteady = varying.every(({ type }) => type === "timestamp");
  return { render: isSteady ? renderIfMoved : render, usesRecordText: readsText(allTerms) };
}
