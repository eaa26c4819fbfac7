/**
 * The size of libuv's pool. Every thread's asynchronous file calls share it with the store and DNS, and a sink on a hung
 * disk keeps one of its threads. libuv reads the variable at its first call; on Windows, only from the environment
 * that the process was started with.
 */
export const IO_THREADS = { variable: "UV_THREADPOOL_SIZE", value: "32" };

/** Global, as the launcher and the program are bundled apart. */
const WAS_SET = Symbol.for("tailrace.ioThreads");

export function setIoThreads(): void {
  if (process.env[IO_THREADS.variable] !== undefined) return;
  process.env[IO_THREADS.variable] = IO_THREADS.value;
  Object.assign(globalThis, { [WAS_SET]: true });
}

/** The environment that this process was started with. */
export const givenEnvironment = (): NodeJS.ProcessEnv =>
  WAS_SET in globalThis ? { ...process.env, [IO_THREADS.variable]: undefined } : process.env;
