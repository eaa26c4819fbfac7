// Why a config runs nothing. The warning stands at the top of the file, as health quotes the first problem.
import type { LoadedConfig } from "./loaded.js";
import { quote, type Report, Subject } from "./report.js";
import { pipeSection, sections, sinkSection, sourceSection } from "./sections.js";
import { childOf, childrenOf, isEmpty, type Node } from "./tree.js";
import { unknownKeys } from "./values.js";

const RUNS_NOTHING = "this config runs nothing";

/** For a section that is needed, and was written under another name or in another place. */
export function warnOfMisplacedSection(root: Node, report: Report): void {
  const unknown = unknownKeys(
    root,
    sections.map(({ key }) => key),
  );
  for (const { key } of [pipeSection, sourceSection, sinkSection]) {
    const written = childOf(root, key);
    if (written && !isEmpty(written)) continue;
    const slip = unknown.find(({ meant }) => meant === key)?.node;
    const wrapper = childrenOf(root).find((node) => childOf(node, key));
    if (!slip && !wrapper) continue;
    const [cause, fix] = slip
      ? [`the key ${quote(slip.key)} is unknown`, `did you mean "${key}"?`]
      : [`${key} is inside ${quote(wrapper!.key)}`, "move it to the top level"];
    new Subject(report).warn(0, `${RUNS_NOTHING}, as ${cause}`, fix);
    return;
  }
}

const declaresSources = ({ sources, idleSources, skipped }: LoadedConfig) =>
  sources.length + idleSources.length + skipped.length > 0;

/** Beside configs that do the work, the main one may be empty, and any may be there just for its plugins. */
export function warnOfEmpty(configs: readonly LoadedConfig[]): void {
  const othersWork = configs.some(declaresSources);
  for (const [index, config] of configs.entries()) {
    const { file, readable, plugins, problems } = config;
    if (!readable || declaresSources(config) || (othersWork && (index === 0 || plugins.length > 0))) continue;
    if (problems.some(({ message }) => message.startsWith(RUNS_NOTHING))) continue;
    const message = `${RUNS_NOTHING}, as it has no source. Fix: add Sources, Sinks and Pipes; \`tailrace init\` writes an example`;
    problems.unshift({ severity: "warning", file, line: 1, column: 1, message });
  }
}
