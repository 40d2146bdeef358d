import { afterEach, expect, test, vi } from "vitest";
import { UnityClient } from "../../src/catalog/unity/client.js";
import { startUnity } from "../support/unity.js";

afterEach(() => vi.unstubAllEnvs());

const busy = (seconds: string) => ({ status: 429, body: {}, headers: { "retry-after": seconds } });

async function sendAfter(faults: object[], signal?: AbortSignal) {
  const unity = await startUnity();
  for (const [name, value] of Object.entries(unity.env)) vi.stubEnv(name, value);
  unity.faults.push(...faults);
  return { unity, outcome: new UnityClient(signal).send("GET", "/catalogs/main").catch((error) => error) };
}

test("a request is sent five times at most, with or without Retry-After", async () => {
  const { unity, outcome } = await sendAfter([{ status: 503, body: {} }, ...Array(6).fill(busy("0"))]);
  expect(await outcome).toMatchObject({ code: "catalog-unavailable" });
  expect(unity.faults).toHaveLength(2);
});

test("a signal ends the wait for Retry-After, with its own reason", async () => {
  const controller = new AbortController();
  const { unity, outcome } = await sendAfter([busy("30"), busy("30")], controller.signal);
  await expect.poll(() => unity.faults.length, { timeout: 60_000 }).toBe(1);
  controller.abort("stop");
  expect(await outcome).toBe("stop");
  expect(unity.faults).toHaveLength(1);
});
