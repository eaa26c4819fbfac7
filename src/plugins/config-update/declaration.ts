import { awsOptions, checkAwsOptions } from "../../aws/options.js";
import type { Declaration } from "../../components/declaration.js";
import { decimal, path, text, type Values } from "../../components/options.js";
import { InputError } from "../../errors.js";
import { expandEnvironment } from "../../templates/variables.js";

export type Origin = { bucket: string; key: string } | URL;

/** Never quotes the URL, whose query may be a signature. */
export function originOf(source: string): Origin {
  const expanded = expandEnvironment(source).trim();
  // A key is taken as written: a URL parser would read its "#", "?" and "%".
  const [, bucket, key] = /^s3:\/\/([^/]+)\/(.+)$/i.exec(expanded) ?? [];
  if (bucket && key) return { bucket, key };
  const url = URL.canParse(expanded) ? new URL(expanded) : undefined;
  if (url?.protocol === "https:" || url?.protocol === "file:") return url;
  const reason =
    url?.protocol === "http:" ? "anyone on the way could change a config sent by http" : "it is not a usable URL";
  throw new InputError(reason, "use https://host/path, s3://bucket/key or file:///path");
}

const options = {
  Source: text({
    doc: "An `https://`, `s3://` or `file://` URL. Environment variables in braces expand.",
    required: true,
    secret: true,
    example: "s3://fleet-configs/web/appsettings.json",
  }),
  Destination: path({ doc: "The file to replace.", required: true, example: "appsettings.json" }),
  Interval: decimal({
    doc: "Minutes between checks; less than 1 counts as 1. The first comes after a random part of that.",
    default: 5,
  }),
  ...awsOptions,
};

export type ConfigUpdateOptions = Values<typeof options>;

export const configUpdate: Declaration<typeof options> = {
  type: "ConfigUpdate",
  summary: "Fetches a config again and again, and replaces a file with it when it differs and has no errors.",
  options,
  check(values, findings) {
    try {
      if ("bucket" in originOf(values.Source)) checkAwsOptions(values, findings);
    } catch (error) {
      const { reason, fix } = error as InputError;
      // A variable may be set only where the agent runs.
      findings[values.Source.startsWith("{") ? "warn" : "error"]("Source", reason, fix);
    }
  },
};
