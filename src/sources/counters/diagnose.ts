import { pause } from "../../base/abortable-pause.js";
import { messageOf } from "../../base/errors.js";
import type { Diagnosis } from "../../contracts/diagnosis.js";
import type { CountersOptions } from "./options.js";
import { CounterQuery } from "./query.js";
import { SHORTEST_RATE_MS } from "./run.js";
import { Turns } from "./turns.js";
import { wishesOf } from "./wishes.js";

export async function diagnose({ Categories, Interval }: CountersOptions): Promise<Diagnosis[]> {
  const turns = new Turns();
  const query = new CounterQuery(wishesOf(Categories), turns.handles.reserve("query"), Interval * 1000);
  try {
    const { samples, gaps } = await turns.take(async () => {
      await query.sample();
      await pause(SHORTEST_RATE_MS);
      return query.sample();
    });
    turns.release();
    return [
      { outcome: samples.length > 0 ? "ok" : "warning", message: `a sample has ${samples.length} values` },
      ...[...new Set(gaps)].map((message): Diagnosis => ({ outcome: "warning", message })),
    ];
  } catch (error) {
    return [{ outcome: "error", message: `cannot sample: ${messageOf(error)}` }];
  }
}
