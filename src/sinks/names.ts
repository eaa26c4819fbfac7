import type { Log } from "../base/log/log.js";
import { bareRecord } from "../contracts/parser.js";
import { compileLabel } from "../records/templates/decoration.js";

/** A resource's name, expanded anew for each request so that EC2 values which come late are not missed for good. */
export async function compileName(template: string, log: Log): Promise<(epochMs: number) => string> {
  const name = await compileLabel(template, { log });
  return (epochMs) => name.render(bareRecord(epochMs));
}
