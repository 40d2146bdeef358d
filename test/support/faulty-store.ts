import { DeltaformError } from "../../src/core/errors.js";
import type { ByteRange, DeleteOptions, ListOptions, Store } from "../../src/storage/store.js";

export interface StoreCall {
  method: keyof Store;
  /** For a delete, the first of its locations. */
  location: string;
}

export interface StoreFault {
  /** Counted from 1, among the calls that match. */
  call: number;
  when: "before" | "after";
  matches?: (call: StoreCall) => boolean;
  /** Every later call fails too, as if the process had died: no clean-up gets through. */
  permanent?: boolean;
}

export class InjectedFault extends DeltaformError {
  constructor({ method, location }: StoreCall) {
    super("storage-unavailable", `Injected fault in ${method} of ${location}.`);
  }
}

/** Records a store's calls, and can fail one of them before or after it takes effect. */
export class FaultyStore implements Store {
  readonly calls: StoreCall[] = [];
  /** The call that failed, once the fault has struck. A sweep is over when a run ends without one. */
  struck: StoreCall | undefined;
  #matched = 0;
  readonly #inner: Store;
  readonly #fault: StoreFault | undefined;

  constructor(inner: Store, fault?: StoreFault) {
    this.#inner = inner;
    this.#fault = fault;
  }

  get writes() {
    return this.calls.filter(({ method }) => ["putIfAbsent", "put", "delete", "upload"].includes(method));
  }

  read(location: string, range?: ByteRange) {
    return this.#run({ method: "read", location }, () => this.#inner.read(location, range));
  }

  stat(location: string) {
    return this.#run({ method: "stat", location }, () => this.#inner.stat(location));
  }

  /** A listing that fails "after" breaks off once it has given its first entry. */
  async *list(location: string, options?: ListOptions) {
    const call: StoreCall = { method: "list", location };
    const failsAfter = this.#begin(call);
    for await (const entry of this.#inner.list(location, options)) {
      yield entry;
      if (failsAfter) break;
    }
    if (failsAfter) throw new InjectedFault(call);
  }

  putIfAbsent(location: string, body: Uint8Array) {
    return this.#run({ method: "putIfAbsent", location }, () => this.#inner.putIfAbsent(location, body));
  }

  put(location: string, body: Uint8Array) {
    return this.#run({ method: "put", location }, () => this.#inner.put(location, body));
  }

  delete(locations: readonly string[], options?: DeleteOptions) {
    return this.#run({ method: "delete", location: locations[0] ?? "" }, () =>
      this.#inner.delete(locations, options),
    );
  }

  upload(localPath: string, location: string) {
    return this.#run({ method: "upload", location }, () => this.#inner.upload(localPath, location));
  }

  download(location: string, localPath: string) {
    return this.#run({ method: "download", location }, () => this.#inner.download(location, localPath));
  }

  async #run<T>(call: StoreCall, effect: () => Promise<T>) {
    if (!this.#begin(call)) return effect();
    // The reply is lost, whatever it was.
    await effect().catch(() => undefined);
    throw new InjectedFault(call);
  }

  /** Throws if the call is to fail at once, and returns whether it is to fail afterwards. */
  #begin(call: StoreCall) {
    this.calls.push(call);
    const fault = this.#fault;
    if (this.struck && fault?.permanent) throw new InjectedFault(call);
    if (!fault || fault.matches?.(call) === false || ++this.#matched !== fault.call) return false;
    this.struck = call;
    if (fault.when === "before") throw new InjectedFault(call);
    return true;
  }
}
