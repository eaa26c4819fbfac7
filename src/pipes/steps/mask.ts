import { attempt } from "../../contracts/attempt.js";
import { choice, list, text } from "../../contracts/options.js";
import { compileRegex } from "../../platform/dotnet/regex.js";
import type { Detector } from "./detect/bytes.js";
import { fieldNames } from "./keys.js";
import { Decoded } from "./offsets.js";
import { defineStep, type Masker } from "./step.js";

const KINDS = ["CardNumber", "Email", "IPAddress", "AwsKey", "BearerToken"] as const;

const synonyms = { creditcard: "CardNumber", pan: "CardNumber", ip: "IPAddress", jwt: "BearerToken" };

function matchesOf(pattern: string): Detector {
  const regex = compileRegex(pattern, { explicitCapture: !/\\[1-9]/.test(pattern) });
  return (bytes, start, end, hits) => {
    const value = new Decoded(bytes, start, end);
    const spans = regex.spans(value.text);
    for (let at = 0; at < spans.length; at += 2) {
      if (spans[at + 1]! > spans[at]!) hits.push(value.addressOf(spans[at]!), value.addressOf(spans[at + 1]!));
    }
  };
}

export const maskStep = defineStep({
  type: "Mask",
  summary: "Replaces what it finds, also where that is written with the escapes of JSON, URLs or XML.",
  options: {
    Fields: fieldNames({ doc: "Where to look. Default: in all fields, and the text.", single: true }),
    Detect: list(choice(...KINDS)({ doc: "A detector.", required: true, synonyms }))({
      doc: "What to find.",
      single: true,
    }),
    Pattern: text({ doc: "A .NET regular expression. Each match is replaced, whole." }),
    With: text({ doc: "The replacement, as it is written.", default: "[masked]", mayBeEmpty: true }),
  },
  check({ Detect, Pattern }, findings) {
    if (Pattern) attempt(findings, "Pattern", () => matchesOf(Pattern));
    else if (!Detect) {
      findings.error(
        undefined,
        "it has nothing to find",
        'add Detect, or a Pattern such as "(?s).+" for all of a field',
      );
    }
  },
  effects({ Fields, Detect = [], Pattern }) {
    const kinds = [...Detect, ...(Pattern ? [Pattern] : [])];
    const hides = Fields?.flatMap((field) => kinds.map((kind) => `${kind} in ${field}`)) ?? kinds;
    return { reads: Fields ?? [], editsFields: Fields !== undefined, hides };
  },
  async create({ Fields, Detect, Pattern, With: replacement }) {
    const { DETECTORS, Finder } = await import("./detect/index.js");
    const maskerOf = (detectors: Detector[], isPattern: boolean): Masker => {
      const finder = new Finder(detectors);
      const find: Masker["find"] = (bytes, start, end, cues) => finder.find(bytes, start, end, cues);
      return { find, cues: finder.cues, replacement, needsNoEdges: !isPattern, masksNames: !isPattern || !Fields };
    };
    // The pattern goes first, as it was written for the log and not for what the detectors leave of that.
    const maskers = [
      ...(Pattern ? [maskerOf([matchesOf(Pattern)], true)] : []),
      ...(Detect
        ? [
            maskerOf(
              Detect.map((kind) => DETECTORS[kind]),
              false,
            ),
          ]
        : []),
    ];
    return (record) => {
      let isChanged = false;
      for (const masker of maskers) if (record.mask(Fields, masker)) isChanged = true;
      return isChanged ? "changed" : "unchanged";
    };
  },
});
