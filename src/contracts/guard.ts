/**
 * How an actor shows that it is alive, and which record it is on, in memory shared with the supervisor.
 *
 *   slot  f64 field
 *      0  beats     rises while the actor makes progress, and when it is asked for a sign of life
 *      1  unit      the batch or file of the record being examined; NaN between records
 *      2  item      the record's index or offset in that unit
 *      3  waiting   1 inside a native wait that is expected to be long
 *      4  thread    the system's id of the thread; 0 where it is not known
 *
 * Stores are plain, not atomic: they are made for every record, and the supervisor can live with a late value.
 */
const BEATS = 0;
const UNIT = 1;
const ITEM = 2;
const WAITING = 3;
const THREAD = 4;

/** Names one record, the same way each time that an actor meets it. */
export type Spot = readonly [unit: number, item: number];

/** A sink's thread died on this spot, at this time, when the sink had sent so many records. */
export interface Strike {
  spot: Spot;
  at: number;
  sent: number;
}

export class Guard {
  readonly #cells: Float64Array;
  readonly #poison: readonly Spot[];

  /** `poison` lists the records on which this actor's predecessors kept dying. */
  constructor(
    readonly memory = new SharedArrayBuffer(5 * 8),
    poison: readonly Spot[] = [],
  ) {
    this.#cells = new Float64Array(memory);
    this.#cells[UNIT] = Number.NaN;
    this.#poison = poison;
  }

  /**
   * Call before running anything on a record that could hang or crash, such as a user's pattern. False means that the
   * record is poison: do not examine it. Call `leave` before the next `await`.
   */
  enter(unit: number, item: number): boolean {
    const cells = this.#cells;
    cells[BEATS]!++;
    cells[UNIT] = unit;
    cells[ITEM] = item;
    return this.#poison.length === 0 || !this.#poison.some((spot) => spot[0] === unit && spot[1] === item);
  }

  leave(): void {
    this.#cells[UNIT] = Number.NaN;
  }

  /** Call from a loop that can keep the event loop busy for over a second. */
  beat(): void {
    this.#cells[BEATS]!++;
  }

  /** While true, missing beats are not taken for a hang. Only for a wait that the source's `interrupt` can end. */
  set waiting(waiting: boolean) {
    this.#cells[WAITING] = waiting ? 1 : 0;
  }

  get waiting(): boolean {
    return this.#cells[WAITING] === 1;
  }

  set threadId(id: number) {
    this.#cells[THREAD] = id;
  }

  get threadId(): number {
    return this.#cells[THREAD]!;
  }

  get beats(): number {
    return this.#cells[BEATS]!;
  }

  /** The record being examined, if any. */
  get spot(): Spot | undefined {
    const unit = this.#cells[UNIT]!;
    return Number.isNaN(unit) ? undefined : [unit, this.#cells[ITEM]!];
  }
}
