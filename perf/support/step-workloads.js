// The comparison's IIS workload, on a log with something for steps to do. `most` is the CPU allowed, against none.
import { SHOP_FIELDS } from "./lines.js";
import { WORKLOADS } from "./workloads.js";

const { source, sink, peer } = WORKLOADS.iis;
const NAMES = SHOP_FIELDS.split(" ");
const plainName = (name) => name.replace(/\W/g, "_");
const parser = { Format: "regex", Regex: `^${NAMES.map((name) => `(?<${plainName(name)}>[^ #]+)`).join(" ")}$` };

/** `change` makes of a line's fields what must arrive. */
const sends = (change) => (sent, line) => {
  const got = Object.fromEntries(Object.entries(JSON.parse(sent)).map(([name, value]) => [plainName(name), value]));
  const fields = Object.fromEntries(line.split(" ").map((value, at) => [plainName(NAMES[at]), value]));
  return Object.entries({ ...fields, ...change(fields) }).every(([name, value]) => got[name] === value);
};

const TRIM = [
  { Type: "Discard", When: { Field: "cs-uri-stem", Equals: "/health" } },
  { Type: "Remove", Fields: ["cs(Cookie)"] },
  { Type: "Convert", Fields: ["sc-status", "time-taken"], To: "number" },
];
const MASK = { Type: "Mask", Detect: ["CardNumber", "Email"] };
const trimmed = (fields) => ({ cs_Cookie_: undefined, sc_status: +fields.sc_status, time_taken: +fields.time_taken });
const masked = (fields) => ({ cs_uri_query: fields.cs_uri_query.replace(/(?<=&(to|card)=).*/, "[masked]") });

const DEFINITIONS = {
  none: { title: "None", peer: { ...peer, parser }, holds: sends(() => ({})) },
  trim: {
    title: "`Discard`, `Remove`, `Convert`",
    most: 1.2,
    keeps: 0.99,
    pipe: { Steps: TRIM },
    peer: {
      ...peer,
      parser: { ...parser, Types: "sc_status:integer time_taken:integer" },
      filters: [
        { Name: "grep", Exclude: "cs_uri_stem ^/health$" },
        { Name: "modify", Remove: "cs_Cookie_" },
        ...peer.filters,
      ],
    },
    holds: sends(trimmed),
  },
  mask: { title: "`Mask` of cards and e-mail", most: 1.5, pipe: { Steps: [MASK] }, holds: sends(masked) },
  all: {
    title: "All four",
    most: 1.5,
    keeps: 0.99,
    pipe: { Steps: [...TRIM, MASK] },
    holds: sends((fields) => ({ ...trimmed(fields), ...masked(fields) })),
  },
};

export const STEP_WORKLOADS = Object.fromEntries(
  Object.entries(DEFINITIONS).map(([name, keys]) => [
    `steps-${name}`,
    { name: `steps-${name}`, kind: "shop", source, sink, ...keys },
  ]),
);
