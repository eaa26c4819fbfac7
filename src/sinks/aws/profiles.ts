// The settings that all AWS tools share: environment variables, and the files in ~/.aws.
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";

export type Profile = Readonly<Record<string, string | undefined>>;

export function sharedFiles(): { credentials: string; config: string } {
  const locate = (variable: string | undefined, name: string) =>
    variable?.replace(/^~(?=\/)/, homedir) || join(homedir(), ".aws", name);
  return {
    credentials: locate(process.env.AWS_SHARED_CREDENTIALS_FILE, "credentials"),
    config: locate(process.env.AWS_CONFIG_FILE, "config"),
  };
}

/** The settings with which the SDK reads the files afresh, so that a replaced file is seen. */
export async function freshRead(files = sharedFiles()) {
  const { externalDataInterceptor: overrides } = await import("@smithy/core/config");
  for (const file of Object.values(files)) {
    // Windows PowerShell writes UTF-16, which the .NET SDK reads and this one does not. A missing file is the SDK's to judge.
    const bytes = await readFile(file).catch(() => undefined);
    if (bytes?.[0] === 0xff && bytes[1] === 0xfe) overrides.interceptFile(file, bytes.toString("utf16le"));
    else delete overrides.getFileRecord()[file];
  }
  return { filepath: files.credentials, configFilepath: files.config, ignoreCache: true };
}

/** Every section of both files, by name. The SDK's parser is loaded only when there is something to parse. */
export async function readSections(files = sharedFiles()): Promise<Record<string, Profile | undefined>> {
  if (!Object.values(files).some((file) => existsSync(file))) return {};
  const { parseKnownFiles } = await import("@smithy/core/config");
  return parseKnownFiles(await freshRead(files));
}

export const defaultProfileName = () => process.env.AWS_PROFILE || "default";

export const regionFromEnvironment = () => process.env.AWS_REGION || process.env.AWS_DEFAULT_REGION || undefined;
