import { windowsPerformanceCounterSource } from "../../sources/counters/index.js";
import { nameIn } from "./entries.js";
import { type Report, Subject } from "./report.js";
import { pipeSection, type Section, sinkSection, sourceSection } from "./sections.js";
import { childOf, itemsOf, type Node } from "./tree.js";

/** The AWS agent never reads the `Type` of a pipe from counters to CloudWatch, so no fault in it may stop the pipe. */
export function untypeCounterPipes(root: Node, report: Report): void {
  const entriesOf = ({ key }: Section) => itemsOf(childOf(root, key));
  const typesIn = (section: Section) =>
    new Map(entriesOf(section).map((node) => [nameIn(node, "Id"), nameIn(node, section.typeKey).trim()]));
  const [sources, sinks] = [typesIn(sourceSection), typesIn(sinkSection)];
  const kept = Object.keys(pipeSection.common).map((key) => key.toLowerCase());
  for (const [index, pipe] of entriesOf(pipeSection).entries()) {
    const source = sourceSection.registry.find(sources.get(nameIn(pipe, "SourceRef")) ?? "");
    const sink = sinkSection.registry.find(sinks.get(nameIn(pipe, "SinkRef")) ?? "");
    if (!nameIn(pipe, "Type") || source?.type !== windowsPerformanceCounterSource.type || !sink?.metrics) continue;
    const subject = new Subject(report).key(pipeSection.key).item(index).key("Type");
    subject.warn(childOf(pipe, "Type")!.at, "it has no effect on the way to a metric sink", "remove it");
    for (const key of pipe.children!.keys()) if (!kept.includes(key)) pipe.children!.delete(key);
  }
}
