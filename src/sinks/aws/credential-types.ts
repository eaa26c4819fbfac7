import { existsSync } from "node:fs";
import { mayBlock } from "../../base/blocking.js";
import type { Declaration } from "../../contracts/declaration.js";
import { integer, path, text, type Values } from "../../contracts/options.js";
import { Registry } from "../../contracts/registry.js";

const options = {
  Profile: text({ doc: "The profile in the file. It may hold a session token.", default: "default" }),
  FilePath: path({ doc: "The credentials file. Without it, `.aws/credentials` in the account's home." }),
  RefreshInterval: integer({
    doc: "Seconds between readings of the file.",
    default: 300,
    lenient: true,
    min: 1,
    zeroIsDefault: true,
    aliases: ["RefreshingInterval"],
  }),
  WarningInterval: integer({
    doc: "Warn when the file is older than this many seconds. 0 is off.",
    default: 0,
    lenient: true,
    min: 0,
  }),
};

export type RefreshingProfileOptions = Values<typeof options>;

const refreshingProfile: Declaration<typeof options> = {
  type: "ProfileRefreshingAWSCredentialProvider",
  summary: "Reads a profile again and again from a credentials file that another program keeps fresh.",
  options,
  check({ FilePath }, findings) {
    if (FilePath && mayBlock() && !existsSync(FilePath)) {
      findings.warn(
        "FilePath",
        `${FilePath} does not exist, so records will wait for it`,
        "create it, or correct the path",
      );
    }
  },
};

/** What an entry of the top-level `Credentials` array can be. */
export const credentialTypes = new Registry<Declaration>([refreshingProfile]);
