/** Work that each tick asks for, and that may outlast it. */
export class OneAtATime {
  /** Undefined between runs. */
  running: Promise<unknown> | undefined;

  constructor(readonly work: () => Promise<unknown>) {}

  /** Does nothing while a run is under way. */
  start(): void {
    this.running ??= this.work().finally(() => {
      this.running = undefined;
    });
  }
}
