import { InputError } from "../../../base/errors.js";
import { decimal, path, text, type Values } from "../../../contracts/options.js";
import { expandEnvironment } from "../../../records/templates/variables.js";
import { awsOptions } from "../../../sinks/aws/options.js";
import { refuseCodeFile } from "./no-code.js";

export const options = {
  Source: text({
    doc: "An `https://`, `s3://` or `file://` URL. Environment variables in braces expand.",
    required: true,
    example: "s3://fleet-configs/web/appsettings.json",
  }),
  Destination: path({
    doc: "The file to replace; never a module. Unless it is the config itself or its name ends in `.json`, the download is not validated.",
    required: true,
    example: "appsettings.json",
    check: refuseCodeFile,
  }),
  Interval: decimal({
    doc: "Minutes between checks; less than 1 counts as 1. The first comes after a random part of that.",
    default: 5,
  }),
  ...awsOptions,
};

export type ConfigUpdateOptions = Values<typeof options>;

export interface S3Object {
  bucket: string;
  key: string;
}

export function originOf(source: string): S3Object | URL {
  const expanded = expandEnvironment(source).trim();
  // A key is taken as written: a URL parser would read its "#", "?" and "%".
  const [, bucket, key] = /^s3:\/\/([^/]+)\/(.+)$/i.exec(expanded) ?? [];
  if (bucket && key) return { bucket, key };
  const url = URL.canParse(expanded) ? new URL(expanded) : undefined;
  if (url?.protocol === "https:" || url?.protocol === "file:") return url;
  throw new InputError(
    url?.protocol === "http:" ? "anyone on the way could change a config sent by http" : "it is not a usable URL",
    "use https://host/path, s3://bucket/key or file:///path",
  );
}

/** Without the password and the query, which may be a signature. */
export const describeOrigin = (origin: S3Object | URL) =>
  origin instanceof URL
    ? `${origin.protocol}//${origin.host}${origin.pathname}`
    : `s3://${origin.bucket}/${origin.key}`;
