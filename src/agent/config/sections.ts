// The top level of a config. The loader, the JSON schema and the reference page all read it from here.

import type { Declaration } from "../../contracts/declaration.js";
import { dictionary, flag, group, integer, type Options, text } from "../../contracts/options.js";
import type { Registry } from "../../contracts/registry.js";
import { pipes, plainPipe } from "../../pipes/index.js";
import { credentialTypes } from "../../sinks/aws/credential-types.js";
import { sinks } from "../../sinks/index.js";
import { sources } from "../../sources/index.js";
import { SELF_METRICS_SOURCE } from "../../sources/self-metrics/index.js";
import { updaters } from "./update/declaration.js";

/** A list of components. */
export interface Section<D extends Declaration = Declaration> {
  key: string;
  /** What messages call one entry. */
  noun: string;
  doc: string;
  typeKey: string;
  /** The type of an entry that names none. */
  defaultType?: string;
  registry: Registry<D>;
  /** The keys of every entry, beside `typeKey` and those of its type. */
  common: Options;
  /** Types of the AWS agent that are accepted and do nothing, each with the reason. */
  retired?: Readonly<Record<string, string>>;
}

const section = <D extends Declaration>(definition: Section<D>) => definition;

const NO_TELEMETRY = "Tailrace makes no usage reports";
const NO_COUNTERS = "Tailrace does not publish its metrics as Windows counters";

export const sourceSection = section({
  key: "Sources",
  noun: "source",
  doc: "What is read. A source that no working pipe names is not read.",
  typeKey: "SourceType",
  registry: sources,
  common: {
    Id: text({ doc: "What pipes call it. Its bookmarks are kept under this name.", required: true, example: "app" }),
    Required: flag({ doc: "A broken source never stops the others.", ignored: true }),
  },
});

export const sinkSection = section({
  key: "Sinks",
  noun: "sink",
  doc: "Where records go, and in which format.",
  typeKey: "SinkType",
  registry: sinks,
  common: {
    Id: text({ doc: "What pipes call it. Its queue is kept under this name.", required: true, example: "archive" }),
  },
  retired: { Telemetrics: NO_TELEMETRY, PerformanceCounter: NO_COUNTERS },
});

const pipeEnds = {
  SourceRef: text({ doc: `The \`Id\` of a source, or \`${SELF_METRICS_SOURCE}\` for the agent's own metrics.` }),
  SinkRef: text({ doc: "The `Id` of a sink.", required: true, example: "archive" }),
};

export const pipeSection = section({
  key: "Pipes",
  noun: "pipe",
  doc: "Each joins one source to one sink. A source can feed many pipes, and a sink can take many.",
  typeKey: "Type",
  defaultType: plainPipe.type,
  registry: pipes,
  common: { Id: text({ doc: "Its name in logs and commands. Without it: `<source>-to-<sink>`." }), ...pipeEnds },
});

export const credentialSection = section({
  key: "Credentials",
  noun: "credentials",
  doc: "Credentials that sinks and plugins name in `CredentialRef`.",
  typeKey: "CredentialType",
  registry: credentialTypes,
  common: { Id: text({ doc: "What `CredentialRef` calls it.", required: true, example: "rotated" }) },
});

export const updaterSection = section({
  key: "Plugins",
  noun: "plugin",
  doc: "Tasks that run beside the flow of records.",
  typeKey: "Type",
  registry: updaters,
  common: { Id: text({ doc: "Its name in logs. Without it: its type." }) },
  retired: { PackageUpdate: "Tailrace installs no packages, and is updated as it was installed" },
});

export const sections: readonly Section[] = [
  sourceSection,
  sinkSection,
  pipeSection,
  credentialSection,
  updaterSection,
];

/** The top-level keys that are not lists of components. */
export const settings = {
  $schema: text({ doc: "Points an editor at the JSON schema." }),
  Name: text({ doc: "The name of an extra config. Without it: the file's name. No effect in the main config." }),
  Telemetrics: group({
    off: flag({ doc: "Reports are always off.", ignored: true }),
    Id: text({ doc: "There are no reports to name.", ignored: true }),
    RedirectToSinkId: text({ doc: "There are no reports to redirect.", ignored: true }),
  })({ doc: `${NO_TELEMETRY}.`, ignored: true }),
  PerformanceCounter: dictionary({ doc: `${NO_COUNTERS}.`, ignored: true }),
  SelfUpdate: integer({ doc: "Tailrace does not update itself.", ignored: true }),
};

/** The keys of an entry that do not depend on its type. */
export const entryKeys = ({ typeKey, defaultType, common }: Section): Options => ({
  ...common,
  [typeKey]: text({ doc: "Its type.", ...(defaultType ? { default: defaultType } : { required: true }) }),
});
