import type { ActorContext } from "../../contracts/declaration.js";
import type { Guard } from "../../contracts/guard.js";
import type { RecordParser } from "../../contracts/parser.js";
import type { Windows } from "./reading/window-reader.js";
import type { Schedule } from "./schedule.js";
import type { Folders } from "./tracking/folders.js";
import type { Stream } from "./tracking/stream.js";
import type { Streams } from "./tracking/streams.js";

export interface Tailing {
  folders: Folders;
  streams: Streams;
  schedule: Schedule;
}

/** When streams are read. */
export interface Order {
  /** Called whenever a stream's file has been found in its place, which may be long before its turn. */
  meet(stream: Stream): void;
  /** Whether a new file could hold a stream that has left its path. */
  mayBeCopy(stream: Stream): boolean;
  /** The stream is not to be read yet. */
  mustWait(stream: Stream): boolean;
}

/** How a source that has the tailer find and follow its files reads them, where records are not runs of lines. */
export interface Dialect {
  /** `tailer` is absent when one file is read by itself. */
  open(context: ActorContext, guard: Guard, tailer?: Tailing): { windows: Windows; order: Order | undefined };
  /** The longest that lines are left to gather, during which no new file is noticed. */
  longestRestMs: number;
  parser(context: ActorContext): Promise<RecordParser>;
}
