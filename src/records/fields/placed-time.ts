import { DateBytes } from "../../platform/dotnet/date-format.js";
import type { Time } from "../../platform/dotnet/time.js";
import type { Workspace } from "../../platform/simd/workspace.js";

/** A time in a .NET format, which is written into the arena only when its text changes. */
export class PlacedTime {
  start = 0;
  end = 0;
  readonly #space: Workspace;
  readonly #text: DateBytes;
  #epoch = -1;
  #time: Time | undefined;

  constructor(space: Workspace, format: string) {
    this.#space = space;
    this.#text = new DateBytes(format);
  }

  hold(time: Time): this {
    const space = this.#space;
    if (time === this.#time && space.epoch === this.#epoch) return this;
    this.#time = time;
    if (this.#text.moveTo(time) || space.epoch !== this.#epoch) {
      this.#epoch = space.epoch;
      this.start = space.allocate(this.#text.most);
      this.end = this.#text.write(time, space.bytes, this.start);
    }
    return this;
  }
}
