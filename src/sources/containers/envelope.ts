import type { FieldTable } from "../../contracts/field-table.js";
import type { Time } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import { Placed } from "../../platform/simd/workspace.js";
import type { Batch } from "../../transport/batch/batch.js";

/** What is known of a message from outside it. */
export interface Envelope {
  /** The fields of the open batch's records, with `Message` in its place. The array changes only when they do. */
  readonly names: readonly string[];
  open(batch: Batch): void;
  /** Undefined for a name that is not the envelope's. */
  read(name: string, index: number): Value | undefined;
  /** Gives a row the value of the field at this place in `names`. */
  put(table: FieldTable, row: number, place: number, index: number): void;
  time(index: number): Time | undefined;
}

/** Values that many records share, each kept once in the table's workspace. */
export class SharedValues {
  readonly #placed: Placed[] = [];

  put(table: FieldTable, row: number, slot: number, text: string): void {
    this.#placed[slot] ??= new Placed(table.space);
    const { start, end } = this.#placed[slot].hold(text);
    table.put(row, start, end);
  }
}

/** For a wrapped command's output, each batch of which is from one channel. */
export class ChannelEnvelope implements Envelope {
  readonly names = ["Stream", "Message"];
  readonly #values = new SharedValues();
  #channel = "";

  open(batch: Batch): void {
    this.#channel = batch.meta.origin ?? "";
  }

  read(name: string): Value | undefined {
    return name === "Stream" ? this.#channel : undefined;
  }

  put(table: FieldTable, row: number): void {
    this.#values.put(table, row, 0, this.#channel);
  }

  time(): Time | undefined {
    return undefined;
  }
}
