/** A store that lets `rival` run to its end just before the nth call that matches. */
export function overtaken(store, rival, nth, matches = (_method) => true) {
  let calls = 0;
  let running: Promise<unknown> | undefined;
  const pause = (method) => {
    if (matches(method) && ++calls === nth) running = rival();
    return running;
  };
  const methods = ["read", "stat", "putIfAbsent", "put", "delete", "upload", "download"].map((method) => [
    method,
    async (...args) => {
      await pause(method);
      return store[method](...args);
    },
  ]);
  async function* list(...args) {
    await pause("list");
    yield* store.list(...args);
  }
  return { ...Object.fromEntries(methods), list };
}
