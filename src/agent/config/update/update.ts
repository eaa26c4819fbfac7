import { mkdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname } from "node:path";
import type { CredentialContext } from "../../../sinks/aws/credentials/sources.js";
import { ifPresent, replaceFile } from "../../store/disk.js";
import { parseConfig } from "../load.js";
import { errorsIn, type LoadedConfig, type Problem } from "../loaded.js";
import { download } from "./download.js";
import { refuseCodeDestination, refuseForeignCode } from "./no-code.js";
import { type ConfigUpdateOptions, describeOrigin, originOf } from "./options.js";

export interface UpdateContext extends CredentialContext {
  /** The config that declares the updater. */
  config: LoadedConfig;
  signal: AbortSignal;
}

/** An error that the present file has too is no reason to stay with it. */
function objectionTo(next: LoadedConfig, present: Buffer | undefined): Problem | undefined {
  const { file, readable, sources, idleSources, sinks, plugins, skipped, problems } = next;
  if (!readable) return errorsIn(next)[0];
  // A server's own JSON, such as {"message":"Forbidden"}, would pass for a config that stops everything.
  if ([sources, idleSources, sinks, plugins, skipped].every(({ length }) => length === 0)) return problems[0];
  const known = new Set(present && errorsIn(parseConfig(present, file)).map(({ message }) => message));
  return errorsIn(next).find(({ message }) => !known.has(message));
}

/** One check. Throws, with the file untouched, when the download fails or is refused. */
export async function updateConfig(options: ConfigUpdateOptions, context: UpdateContext): Promise<void> {
  const { Destination, Source } = options;
  refuseCodeDestination(Destination);
  const bytes = await download(options, context, context.signal);
  const present = ifPresent(() => readFileSync(Destination));
  if (present?.equals(bytes)) return;

  const origin = describeOrigin(originOf(Source));
  const isConfig = Destination === context.config.file || /\.json$/i.test(Destination);
  // Even what does not look like a config may be one: the main config can have any name.
  const next = parseConfig(bytes, Destination);
  refuseForeignCode(next, context.config);
  const objection = isConfig && objectionTo(next, present);
  if (objection) throw new Error(`${origin}:${objection.line}:${objection.column}: ${objection.message}`);

  mkdirSync(dirname(Destination), { recursive: true });
  if (present) await replaceFile(realpathSync(Destination), bytes, statSync(Destination).mode);
  else await replaceFile(Destination, bytes);
  context.log.info(`updated ${Destination} from ${origin}`);
}
