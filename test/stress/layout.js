import { TAGS } from "./records.js";

export const REQUEST_RECORDS = 500;
export const REQUESTS_IN_FLIGHT = 4;
export const REQUEST_TIMEOUT_MS = 3000;

export const tagsOf = (pipe) => pipe.tags ?? TAGS;

/**
 * What the operator means the config to say. A component is an object here, and stays the same one whatever its `Id` or
 * place becomes: a source has its `writer`, a sink its `destination`, and a pipe its `source`, `sink` and `tags`.
 */
export class Layout {
  #ids = 0;

  /** Two sources, each piped to two sinks. One of those ways is shared by three pipes. */
  constructor(writers, destinations, requestTimeoutMs = REQUEST_TIMEOUT_MS) {
    Object.assign(this, { writers, destinations, requestTimeoutMs });
    this.sources = writers.slice(0, 2).map((writer) => ({ Id: this.newId("source"), writer }));
    this.sinks = destinations.slice(0, 2).map((destination) => ({ Id: this.newId("sink"), destination }));
    const [[a, b], [one, two]] = [this.sources, this.sinks];
    this.pipes = [
      { source: a, sink: one, Id: this.newId("pipe") },
      { source: a, sink: two, tags: ["w"] },
      { source: a, sink: two, tags: ["x", "y"], Id: this.newId("pipe") },
      { source: a, sink: two, tags: ["z"] },
      { source: b, sink: one },
      { source: b, sink: two, tags: TAGS, Id: this.newId("pipe") },
    ];
  }

  newId(kind) {
    return `${kind}-${++this.#ids}`;
  }

  toConfig() {
    return {
      Sources: this.sources.map(({ Id, writer, keys }) => ({
        Id,
        SourceType: "DirectorySource",
        RecordParser: "SingleLine",
        Directory: writer.dir,
        FileNameFilter: "*.log",
        ...keys,
      })),
      Sinks: this.sinks.map(({ Id, destination, keys }) => ({
        Id,
        SinkType: destination.type,
        StreamName: destination.name,
        ServiceURL: destination.aws.url,
        BufferSize: REQUEST_RECORDS,
        MaxInFlight: REQUESTS_IN_FLIGHT,
        RequestTimeout: this.requestTimeoutMs / 1000,
        ...keys,
      })),
      Pipes: this.pipes.map(({ Id, source, sink, tags }) => ({
        Id,
        SourceRef: source.Id,
        SinkRef: sink.Id,
        ...(tags && { Type: "RegexFilterPipe", FilterPattern: `^\\w \\d+ [${tags.join("")}] ` }),
      })),
    };
  }
}
