import { type Mark, markOf } from "./marks.js";

/** For a subscription that had to start at the oldest event: tells which of its events lie before the marks. */
export class CatchUp {
  #ahead: readonly Mark[];

  constructor(marks: readonly Mark[] = []) {
    this.#ahead = marks;
  }

  get isOver(): boolean {
    return this.#ahead.length === 0;
  }

  /** Whether the event at this place has been dealt with before. */
  isOld({ channel, recordId }: Mark): boolean {
    const mark = markOf(this.#ahead, channel);
    if (mark && recordId <= mark.recordId) return true;
    this.#ahead = this.#ahead.filter((other) => other !== mark);
    return false;
  }
}
