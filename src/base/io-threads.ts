/**
 * The size of libuv's pool. Every thread's asynchronous file calls share it with the store and DNS, and a sink on a hung
 * disk keeps one of its threads. libuv reads the variable at its first call; on Windows, only from the environment
 * that the process was started with.
 */
export const IO_THREADS = { variable: "UV_THREADPOOL_SIZE", value: "32" };
