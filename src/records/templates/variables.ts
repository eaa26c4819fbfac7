import { hostname } from "node:os";
import type { Log } from "../../base/log/log.js";
import { compileDateFormat } from "../../platform/dotnet/date-format.js";
import { uniqueClientId } from "./client-id.js";
import type { Lookup } from "./ec2/lookup.js";
import { splitPrefix, splitVariables } from "./syntax.js";

/** A variable that does not depend on the record. Null is a known variable that has no value. */
export interface Global {
  read(): string | null;
  /** Whether a later `read` can give something else. */
  readonly changes: boolean;
}

export interface GlobalContext {
  log: Log;
  /** With a signal, a failure that should pass is waited out until it aborts. Without, the value is empty meanwhile. */
  signal?: AbortSignal;
}

const fixed = (value: string | null): Global => ({ read: () => value, changes: false });
const uniformTime = compileDateFormat("yyyy-MM-ddTHH:mm:ss.fff 'UTC'");

/** `process.env` inherits the likes of "toString". */
const fromProcess = (name: string) => (Object.hasOwn(process.env, name) ? process.env[name] : undefined);

export const computerName = (): string => fromProcess("COMPUTERNAME") || hostname().split(".")[0]!;

/** The environment, with the variables that the AWS agent adds to it. */
function environmentValue(name: string): string | undefined {
  const value = fromProcess(name);
  if (value) return value;
  if (name.toUpperCase() === "COMPUTERNAME") return computerName();
  if (name.toUpperCase() === "UNIQUECLIENTID") return uniqueClientId();
  return value;
}

function localGlobal(name: string): Global | undefined {
  if (name.toLowerCase() === "uniformtimestamp") {
    return { read: () => uniformTime({ epochMs: Date.now(), ticks: 0, kind: "utc" }), changes: true };
  }
  const [prefix, rest] = splitPrefix(name);
  if (prefix === "env") return fixed(environmentValue(rest) ?? null);
  const value = environmentValue(name);
  return value?.trim() ? fixed(value) : undefined;
}

/** As the SDK reads the variable, but with "false" in any case, as .NET has it. */
export const isMetadataDisabled = () => (process.env.AWS_EC2_METADATA_DISABLED || "false").toLowerCase() !== "false";

async function ec2Global(name: string, { log, signal }: GlobalContext): Promise<Global | undefined> {
  const [prefix, rest] = splitPrefix(name);
  const isAlias = /^(instance_id|hostname)$/i.test(rest);
  if (prefix !== "ec2" && prefix !== "ec2tag" && !(prefix === undefined && isAlias)) return undefined;
  if (isMetadataDisabled()) {
    log.warn(`{${name}} is empty, because AWS_EC2_METADATA_DISABLED is set`);
    return fixed(null);
  }
  const ready = async <T>(lookup: Lookup<T>) => {
    await lookup.ready(signal);
    return lookup;
  };
  if (prefix === "ec2tag") {
    const tags = await ready((await import("./ec2/tags.js")).lookUpTags(log));
    if (tags.value?.has(rest) === false) log.warn(`{${name}} is empty, because the instance has no such tag`);
    return { read: () => tags.value?.get(rest) ?? null, changes: true };
  }
  const path = isAlias ? rest.toLowerCase().replace("_", "-") : rest.replace(/^\//, "");
  const item = await ready((await import("./ec2/metadata.js")).lookUpMetadata(path, log));
  if (item.value === null) log.warn(`{${name}} is empty, because the instance metadata has no such path`);
  return { read: () => item.value ?? null, changes: item.value === undefined };
}

/** Looks the names up side by side. An unknown name gives itself, braces included. */
export async function resolveGlobals(names: string[], context: GlobalContext): Promise<Map<string, Global>> {
  const resolve = async (name: string) =>
    [name, localGlobal(name) ?? (await ec2Global(name, context)) ?? fixed(`{${name}}`)] as const;
  return new Map(await Promise.all([...new Set(names)].map(resolve)));
}

function fill(pieces: string[], find: (name: string) => Global | undefined): string {
  const textOf = (name: string) => (find(name) ?? fixed(`{${name}}`)).read() ?? "";
  return pieces.map((piece, index) => (index % 2 === 0 ? piece : textOf(piece))).join("");
}

/** Expands `{NAME}`, `{env:NAME}` and `{uniformtimestamp}`. Other variables stay as written. */
export const expandEnvironment = (text: string): string => fill(splitVariables(text), localGlobal);

/** Expands `%NAME%` as Windows does: a name that is not set stays as written. */
export function expandPercent(text: string): string {
  const parts = text.split("%");
  let expanded = parts[0]!;
  for (let at = 1; at < parts.length; at++) {
    const value = at + 1 < parts.length ? environmentValue(parts[at]!) : undefined;
    expanded += value === undefined ? `%${parts[at]}` : value + parts[++at];
  }
  return expanded;
}

/** Expands the environment and the EC2 variables. The metadata service is asked only if the text names one. */
export async function expandGlobals(text: string, context: GlobalContext): Promise<string> {
  const pieces = splitVariables(text);
  const names = pieces.filter((_, index) => index % 2 === 1);
  const globals = await resolveGlobals(names, context);
  return fill(pieces, (name) => globals.get(name));
}

/** Undefined off EC2. That is nothing to warn of, since no setting asked for the id. */
export async function instanceId(log: Log): Promise<string | undefined> {
  const id = await ec2Global("instance_id", { log: { ...log, warn: (message) => log.debug(message) } });
  return id?.read() ?? undefined;
}
