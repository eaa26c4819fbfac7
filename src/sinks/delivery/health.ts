const FAILING = 0;
const FLUSHING = 1;
const NEEDS_OPERATOR = 2;
const AT_IMPASSE = 3;

/** Flags that a sink and the supervisor share. They outlive the sink's thread. */
export class Health {
  readonly #flags: Int32Array;

  constructor(readonly memory = new SharedArrayBuffer(16)) {
    this.#flags = new Int32Array(memory);
  }

  /** Set by the sink: its latest request delivered nothing, or one has gone unanswered for a while. */
  get failing(): boolean {
    return Atomics.load(this.#flags, FAILING) === 1;
  }

  set failing(failing: boolean) {
    Atomics.store(this.#flags, FAILING, failing ? 1 : 0);
  }

  /** Set by the sink: the problem that it reports will not pass by itself. */
  get needsOperator(): boolean {
    return Atomics.load(this.#flags, NEEDS_OPERATOR) === 1;
  }

  set needsOperator(needs: boolean) {
    Atomics.store(this.#flags, NEEDS_OPERATOR, needs ? 1 : 0);
  }

  /** Set by the sink: for a long time all it has is called invalid, and only other records could show whose fault that is. */
  get atImpasse(): boolean {
    return Atomics.load(this.#flags, AT_IMPASSE) === 1;
  }

  set atImpasse(atImpasse: boolean) {
    Atomics.store(this.#flags, AT_IMPASSE, atImpasse ? 1 : 0);
  }

  /** Set by the supervisor: send what there is, without waiting for requests to fill. */
  get flushing(): boolean {
    return Atomics.load(this.#flags, FLUSHING) === 1;
  }

  set flushing(flushing: boolean) {
    Atomics.store(this.#flags, FLUSHING, flushing ? 1 : 0);
  }
}
